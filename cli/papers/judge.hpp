// Holds a paper's claims against the results of its experiments.
#pragma once

#include <map>

#include <htmsim/cli/papers/paper.hpp>

namespace htmsim::cli::papers {

struct finding {
  const check* of;
  bool holds = false;
  std::optional<std::pair<double, double>> range;  // of the values judged; empty if one is missing
  std::string remark;                              // where it fails worst, or what is missing

  [[nodiscard]] std::string expected() const;
  [[nodiscard]] std::string figures() const;
  [[nodiscard]] std::string measured() const;  // those, and the remark
};

struct verdict {
  const claim* of;
  std::vector<finding> findings;

  [[nodiscard]] bool holds() const;
  // Empty if it holds, or if its recorded cause cannot be the reason.
  [[nodiscard]] std::string cause() const;
};

// It refers to the paper.
struct reproduction {
  const paper* of;
  std::map<std::string, charts::json_file> results;  // by experiment
  std::vector<verdict> verdicts;
};

// Fills in the verdicts.
void judge(reproduction& run);

}  // namespace htmsim::cli::papers
