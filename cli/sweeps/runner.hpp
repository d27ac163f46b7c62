// Runs a sweep into a directory, or what is left of it there:
//
//   const plan whole = read_sweep("threads.toml");
//   const tally ended = run_sweep(whole, "out", {.label = "threads"});   // out/results.{json,csv}
#pragma once

#include <filesystem>
#include <optional>

#include <htmsim/cli/sweeps/plan.hpp>
#include <htmsim/cli/sweeps/results.hpp>
#include <htmsim/cli/sweeps/sharding.hpp>

namespace htmsim::cli::sweeps {

struct running {
  std::uint64_t jobs = 0;        // simulated points at a time; 0 is one for each core
  std::string label = "htmsim";  // starts the progress line and the notes
  bool progress = false;         // even if standard error is no terminal
  bool retries = false;          // points that did not end well earlier run again
  std::optional<shard> part;

  // --jobs, --retry and --progress, after `others`. They refer to this object.
  std::vector<option> added_to(std::vector<option> others);
};

// Throws host::input_error. On Ctrl-C it says how far it came, and the process ends.
tally run_sweep(const plan& whole, const std::filesystem::path& directory, const running& how = {});

}  // namespace htmsim::cli::sweeps
