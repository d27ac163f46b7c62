// The manual page htmsim(1), written from the commands' own descriptions.
#pragma once

#include <htmsim/cli/command.hpp>

namespace htmsim::cli {

std::string man_page(const std::vector<command>& commands);

}  // namespace htmsim::cli
