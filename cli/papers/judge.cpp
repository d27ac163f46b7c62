// A check's values are means over seeds. Each point that `this` picks is divided by each that
// `over` picks in the same case, and every such ratio must lie within the bounds.
#include <htmsim/cli/papers/judge.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include <htmsim/cli/charts/quantity.hpp>

namespace htmsim::cli::papers {
namespace {

// The points that differ only in their seed.
struct sample {
  charts::node parameters;
  double sum = 0;  // not a number if any point lacks the quantity
  double count = 0;
};
using samples = std::map<std::string, sample>;

struct extreme_value {
  double value;
  std::string where;
};

// Ordered by name, so that the spelling of a series does not matter.
std::string identity_of(charts::node parameters) {
  std::map<std::string, std::string> values;
  for (const auto& [name, value] : parameters.members()) values[name] = value.text();
  values.erase("seed");
  std::string identity;
  for (const auto& [name, value] : values) identity += fmt::format("{}={}\n", name, value);
  return identity;
}

// By case, such as "threads=4".
std::map<std::string, samples> cases_of(const check& wanted, charts::node results) {
  std::map<std::string, samples> cases;
  for (const charts::node point : results["points"].items()) {
    const charts::node parameters = point["parameters"];
    const auto picks = [&](const selection& each) { return each.matches(parameters); };
    if (!picks(wanted.among) || (std::ranges::none_of(wanted.numerators, picks) &&
                                 std::ranges::none_of(wanted.denominators, picks))) {
      continue;
    }
    words parts;
    for (const std::string& name : wanted.each) {
      if (parameters[name]) parts.push_back(name + '=' + parameters[name].text());
    }
    sample& joined = cases[fmt::to_string(fmt::join(parts, " "))][identity_of(parameters)];
    joined.parameters = parameters;
    joined.sum += charts::quantity_of(point, wanted.quantity).value_or(NAN);
    ++joined.count;
  }
  return cases;
}

// The least and greatest product of one mean from each factor. Empty if one is missing.
std::optional<std::pair<double, double>> ratio_range(const check& wanted, const samples& in_case) {
  std::vector<double> ends = {1};
  for (const auto* factors : {&wanted.numerators, &wanted.denominators}) {
    for (const selection& factor : *factors) {
      std::vector<double> products;
      for (const auto& [identity, each] : in_case) {
        if (!factor.matches(each.parameters)) continue;
        const double mean = each.sum / each.count;
        for (const double end : ends)
          products.push_back(factors == &wanted.numerators ? end * mean : end / mean);
      }
      const auto is_finite = [](double value) { return std::isfinite(value); };
      if (products.empty() || !std::ranges::all_of(products, is_finite)) return std::nullopt;
      ends = {std::ranges::min(products), std::ranges::max(products)};
    }
  }
  return std::pair(ends.front(), ends.back());
}

std::string at_case(const std::string& name) { return name.empty() ? "" : " at " + name; }

finding judge_check(const check& wanted, charts::node results) {
  const auto cases = cases_of(wanted, results);
  if (cases.empty()) return {.of = &wanted, .remark = "no point matches"};
  extreme_value low{INFINITY, ""};
  extreme_value high{-INFINITY, ""};
  for (const auto& [name, in_case] : cases) {
    const auto range = ratio_range(wanted, in_case);
    if (!range)
      return {.of = &wanted, .remark = "a value is missing or divided by zero" + at_case(name)};
    if (range->first < low.value) low = {range->first, name};
    if (range->second > high.value) high = {range->second, name};
  }
  if (wanted.judged == check::extreme::least) high = low;
  if (wanted.judged == check::extreme::greatest) low = high;
  const bool too_low = low.value < wanted.least.value_or(-INFINITY);
  const bool holds = !too_low && high.value <= wanted.most.value_or(INFINITY);
  const std::string& worst = too_low ? low.where : high.where;
  return {&wanted, holds, std::pair(low.value, high.value),
          holds || worst.empty() ? "" : "worst" + at_case(worst)};
}

// Three digits, or as many more as keep a value from looking like a bound that it differs from.
std::string figure(double value, const check& beside) {
  for (int digits = 3;; ++digits) {
    const double shown = std::stod(fmt::format("{:.{}g}", value, digits));
    if (shown == value || (shown != beside.least && shown != beside.most))
      return fmt::format("{}", shown);
  }
}

}  // namespace

std::string finding::expected() const {
  if (of->least && of->most) return fmt::format("{} to {}", *of->least, *of->most);
  return of->least ? fmt::format("at least {}", *of->least)
                   : fmt::format("at most {}", of->most.value_or(0));
}

std::string finding::measured() const { return figures() + (remark.empty() ? "" : ", " + remark); }

std::string finding::figures() const {
  if (!range) return "not measured";
  const std::string low = figure(range->first, *of);
  const std::string high = figure(range->second, *of);
  return low == high ? low : low + " to " + high;
}

bool verdict::holds() const { return std::ranges::all_of(findings, &finding::holds); }

std::string verdict::cause() const {
  const bool all_measured =
      std::ranges::all_of(findings, [](const finding& each) { return each.range.has_value(); });
  return all_measured && !holds() ? of->cause : "";
}

void judge(reproduction& run) {
  for (const claim& each : run.of->claims) {
    verdict& reached = run.verdicts.emplace_back(verdict{&each});
    for (const check& part : each.checks)
      reached.findings.push_back(judge_check(part, run.results.at(part.experiment).root()));
  }
}

}  // namespace htmsim::cli::papers
