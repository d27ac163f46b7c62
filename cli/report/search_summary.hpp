// What a search found and exercised, in names and numbers that need the program no longer.
#pragma once

#include <filesystem>
#include <map>
#include <string>

#include <htmsim/cli/search/campaign.hpp>

namespace htmsim::cli {

struct told_failure {
  fuzz::failure_kind kind = fuzz::failure_kind::none;
  sim::address pc = 0;  // with the kind, it tells duplicates
  std::uint64_t run = 0;
  std::uint64_t count = 0;
  bool replays = false;
  std::string headline;
  std::string report;
  std::string replay;  // the text of its file
};

struct search_summary {
  words command;  // empty for a bundled workload
  std::string machine;
  std::uint64_t seed = 0;
  std::string strategy;
  std::uint32_t bound = 0;
  words faults;  // other than crashes, which the program may turn on
  bool crashes = false;

  search_end end = search_end::runs;
  bool cut_short = false;
  std::string forked_because;
  emulator::transaction_tally transactions;
  std::map<std::string, std::uint64_t> totals;    // the fuzzer's
  std::map<std::string, std::uint64_t> counters;  // the program's
  std::map<std::string, std::uint64_t> site_fallbacks;
  std::vector<told_failure> failures;

  [[nodiscard]] std::uint64_t total(const std::string& name) const {
    return totals.contains(name) ? totals.at(name) : 0;
  }
};

// All but the command and the failures.
search_summary summarize_search(const search_target& target, const search_result& result);

// Saves the replays in `out`, prints the failures and the summary, and writes the JSON if a file is
// named. Gives the exit status.
int report_search(const search_summary& summary, const std::filesystem::path& out,
                  const std::string& json_file);

}  // namespace htmsim::cli
