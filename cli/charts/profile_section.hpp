// The transaction sites of a run with --profile.
#pragma once

#include <htmsim/cli/charts/node.hpp>
#include <htmsim/cli/charts/page.hpp>

namespace htmsim::cli::charts {

// `profile` is that key of the run's JSON.
void add_profile(section& into, node profile);

}  // namespace htmsim::cli::charts
