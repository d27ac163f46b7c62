// The verdicts on papers' claims, as text, as JSON and as a page with the figures.
#pragma once

#include <htmsim/cli/papers/judge.hpp>

namespace htmsim::cli::papers {

using reproductions = std::vector<reproduction>;

std::string verdicts_text(const reproductions& all);
std::string verdicts_json(const reproductions& all, bool full_size);
std::string verdicts_html(const reproductions& all, bool full_size);

}  // namespace htmsim::cli::papers
