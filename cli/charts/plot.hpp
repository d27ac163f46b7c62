// Turns points into charts.
#pragma once

#include <htmsim/cli/charts/chart.hpp>
#include <htmsim/cli/charts/chart_spec.hpp>
#include <htmsim/cli/charts/points.hpp>

namespace htmsim::cli::charts {

inline constexpr std::size_t most_charts_in_group = 48;
inline constexpr std::size_t most_curves_in_chart = 32;

// If there is nothing to draw, the group has no charts and says why.
chart_group plot(const dataset& data, const chart_spec& spec);

// The usual charts, without those for which the points have nothing to show.
std::vector<chart_group> usual_charts(const dataset& data);

}  // namespace htmsim::cli::charts
