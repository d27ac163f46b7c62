// The names that a sweep can vary, and the values that each takes. They come from the commands' own
// tables, so a new flag or machine key needs nothing here.
#pragma once

#include <string>
#include <vector>

#include <htmsim/cli/sweeps/plan.hpp>

namespace htmsim::cli::sweeps {

// The points that a parameter is for.
enum class scope { all, workloads, simulation, hardware };

struct known_parameter {
  std::string name;
  role use;
  scope serves;
};

const std::vector<known_parameter>& known_parameters();
// Null if there is none of that name.
const known_parameter* find_parameter(const std::string& name);

// The value in its usual spelling. Throws host::input_error if no point could ever take it.
std::string checked_value(const known_parameter& taker, const std::string& value);

// Throws host::input_error, with the reason, if no point seems able to run.
void check_some_point_runs(const plan& whole);

}  // namespace htmsim::cli::sweeps
