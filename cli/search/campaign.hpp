// A whole search: the plain run, then batches of runs on all workers, then shrinking.
#pragma once

#include <array>
#include <chrono>
#include <memory>
#include <optional>

#include <htmsim/cli/progress.hpp>
#include <htmsim/cli/search/worker_process.hpp>
#include <htmsim/cli/sweeps/sharding.hpp>

namespace htmsim::cli {

struct search_limits {
  std::uint64_t runs = 0;
  std::optional<double> seconds;
  std::uint64_t jobs = 1;
  bool keeps_going = false;
  shard part;

  // Of the whole search, after its plain run.
  [[nodiscard]] std::uint64_t batches() const;
};

enum class search_end { runs, time, interrupted, failure, exhausted, single_run };
inline constexpr std::array search_end_names = {"runs",    "time",      "interrupted",
                                                "failure", "exhausted", "single_run"};

struct search_result {
  search_end end = search_end::runs;
  std::vector<finding>
      findings;  // shrunk, in the order of their runs, but for a leak of the plain run
  std::unique_ptr<fuzz::coverage> covered = std::make_unique<fuzz::coverage>();
  std::unique_ptr<sim::outcome> program;  // for its modules
  bool crashes = false;                   // whether that fault was on
  bool cut_short = false;
  std::string forked_because;
  std::chrono::duration<double> elapsed{};
};

// Fills in the target's limit on steps, if it has none. Ctrl-C ends the search, and keeps its
// findings.
search_result search(search_target& target, const search_limits& limits, progress_line& progress);

}  // namespace htmsim::cli
