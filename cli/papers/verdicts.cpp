// Lays the verdicts out.
#include <htmsim/cli/papers/verdicts.hpp>

#include <fmt/core.h>

#include <htmsim/cli/charts/sections.hpp>
#include <htmsim/cli/report/json.hpp>
#include <htmsim/cli/report/words.hpp>

namespace htmsim::cli::papers {
namespace {

struct score {
  std::uint64_t holding = 0;
  std::uint64_t total = 0;

  explicit score(std::span<const reproduction> some) {
    for (const reproduction& run : some) {
      total += run.verdicts.size();
      holding += std::ranges::count_if(run.verdicts, &verdict::holds);
    }
  }
  [[nodiscard]] std::string text() const {
    return fmt::format("{} of {} hold ({})", holding, counted(total, "claim"),
                       percent(holding, total));
  }
};

std::string explanation(const verdict& reached) {
  if (reached.holds()) return reached.of->note;
  return reached.cause().empty() ? "No cause is on record." : reached.cause();
}

std::string joined(const verdict& reached, std::string (finding::*part)() const, bool with_words) {
  std::string text;
  for (const finding& each : reached.findings)
    text += (text.empty() ? "" : "; ") + (with_words ? each.of->says + ": " : "") + (each.*part)();
  return text;
}

json finding_json(const finding& found) {
  const auto or_null = [](std::optional<double> value) { return value ? json(*value) : json(); };
  return {{"says", found.of->says},
          {"experiment", found.of->experiment},
          {"least", or_null(found.of->least)},
          {"most", or_null(found.of->most)},
          {"measured", found.range ? json(*found.range) : json()},
          {"holds", found.holds}};
}

charts::table claims_table(const reproduction& run) {
  const auto marked = [](std::string text, bool holds) {
    return charts::cell(std::move(text), holds ? charts::mark::holds : charts::mark::fails);
  };
  charts::table made{.caption = score({&run, 1}).text() + " in simulation",
                     .header = {"Claim", "Verdict", "Test", "Expected", "Simulated", "Remark"}};
  for (const verdict& reached : run.verdicts) {
    const claim& said = *reached.of;
    for (const finding& each : reached.findings) {
      const bool is_first = &each == &reached.findings.front();
      const std::string heading = said.text + (said.source.empty() ? "" : " (" + said.source + ")");
      made.rows.push_back({is_first ? heading : "", is_first ? marked("", reached.holds()) : "",
                           each.of->says + (each.remark.empty() ? "" : " (" + each.remark + ")"),
                           each.expected(), marked(each.figures(), each.holds),
                           is_first ? explanation(reached) : ""});
    }
  }
  return made;
}

}  // namespace

std::string verdicts_text(const reproductions& all) {
  std::string text;
  for (const reproduction& run : all) {
    text += fmt::format("{}: {}\n", run.of->name, score({&run, 1}).text());
    for (const verdict& reached : run.verdicts) {
      text += fmt::format("  {}  {}\n", reached.holds() ? "holds" : "FAILS", reached.of->text);
      for (const finding& each : reached.findings) {
        text += fmt::format("           {}: {} (expected {})\n", each.of->says, each.measured(),
                            each.expected());
      }
      if (const std::string why = explanation(reached); !why.empty())
        text += fmt::format("           {}\n", why);
    }
    text += '\n';
  }
  return text + score(all).text() + ". Every figure is simulated.\n";
}

std::string verdicts_json(const reproductions& all, bool full_size) {
  json claims = json::array();
  for (const reproduction& run : all) {
    for (const verdict& reached : run.verdicts) {
      json checks = json::array();
      for (const finding& each : reached.findings) checks.push_back(finding_json(each));
      claims.push_back({{"paper", run.of->name},
                        {"claim", reached.of->text},
                        {"source", reached.of->source},
                        {"expected", joined(reached, &finding::expected, true)},
                        {"measured", joined(reached, &finding::measured, false)},
                        {"holds", reached.holds()},
                        {"cause", reached.cause()},
                        {"note", reached.of->note},
                        {"checks", checks}});
    }
  }
  return to_text({{"format", 1},
                  {"kind", "reproduce"},
                  {"simulated", true},
                  {"full", full_size},
                  {"holding", score(all).holding},
                  {"claims", claims}});
}

std::string verdicts_html(const reproductions& all, bool full_size) {
  std::vector<charts::section> sections = {
      {.heading = "Summary",
       .paragraphs = {score(all).text() + ". Every figure is simulated, at " +
                      (full_size ? "full size." : "a small size; --full uses the papers' own.")}}};
  for (const reproduction& run : all) {
    const paper& read = *run.of;
    charts::section& part = sections.emplace_back(charts::section{.heading = read.name});
    part.paragraphs = {read.authors + (read.authors.empty() ? "" : ", ") + read.title};
    part.tables = {claims_table(run)};
    for (const experiment& each : read.experiments) {
      sections.push_back({.heading = read.name + ": " +
                                     (each.sweep.title.empty() ? each.name : each.sweep.title)});
      if (!each.sweep.description.empty()) sections.back().paragraphs = {each.sweep.description};
      charts::add_sweep(sections.back(), run.results.at(each.name).root());
    }
  }
  return charts::page_html("The papers, reproduced in simulation", sections);
}

}  // namespace htmsim::cli::papers
