// One shard of a search as a file, and how shards add up. A shard has shrunk and told its own
// failures, so a merge runs no program.
#pragma once

#include <nlohmann/json_fwd.hpp>

#include <htmsim/cli/report/search_summary.hpp>
#include <htmsim/cli/search/replay_file.hpp>

namespace htmsim::cli {

// All that decides a search's runs, as JSON text. The shards of one search agree on it.
std::string search_identity(const replay& common, const fuzz::search_config& config,
                            const search_limits& limits);

void write_search_shard(const std::filesystem::path& directory, shard part,
                        const std::string& identity, const search_summary& summary);

// From the "summary" of a shard's file. Throws if it is not as it was written.
search_summary read_search_summary(const nlohmann::ordered_json& stored);

// Takes every shard, in order, and gives what one search would have.
search_summary merge_searches(const std::vector<search_summary>& shards);

}  // namespace htmsim::cli
