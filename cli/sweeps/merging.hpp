// Joins the shards of a sweep or a search into what the whole would have given.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace htmsim::cli {

// Writes and prints as the command would have, with these as its --out and --json, and gives its
// exit status. Throws host::input_error unless the files are all the shards of one whole.
int merge_shards(const std::vector<std::filesystem::path>& files, const std::filesystem::path& out,
                 const std::string& json_file);

}  // namespace htmsim::cli
