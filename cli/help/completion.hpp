// What the shell may offer for a command line that is being typed.
#pragma once

#include <htmsim/cli/command.hpp>

namespace htmsim::cli {

// `line` ends at the cursor. The answer is what completions/htmsim reads.
std::string completions(const std::vector<command>& commands, const std::string& line);

}  // namespace htmsim::cli
