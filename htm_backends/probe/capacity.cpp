// Consecutive lines show the limit on a footprint. Lines at a stride show the sets: with S sets of
// W ways, W * S / gcd(S, stride) of them fit.
#include "capacity.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <random>
#include <vector>

namespace htmsim::probe {
namespace {

struct trial {
  double lines;
  bool committed;
};

// The bell curve of limits under which the trials are likeliest, by a grid that closes in on it.
limit fit_bell_curve(const std::vector<trial>& trials, double guess) {
  const auto likelihood = [&](const limit& curve) {
    constexpr double mishap = 0.002;  // so that one stray abort cannot rule a curve out
    double sum = 0;
    for (const auto [lines, committed] : trials) {
      const double above = (lines - 0.5 - curve.lines) / curve.deviation / std::sqrt(2.0);
      sum += std::log(mishap + std::erfc(committed ? above : -above) / 2);
    }
    return sum;
  };
  limit best{guess, guess / 16};
  double highest = likelihood(best);
  for (double reach = 1; reach > 0.004; reach *= 0.7) {
    const limit centre = best;
    for (const double shift : {-0.2, -0.1, 0.0, 0.1, 0.2}) {
      for (const double widening : {-1.0, 0.0, 1.0}) {
        const limit other{centre.lines * (1 + shift * reach),
                          centre.deviation * std::exp(widening * reach)};
        const double found = likelihood(other);
        if (found > highest) std::tie(best, highest) = std::pair(other, found);
      }
    }
  }
  return best;
}

}  // namespace

bracket find_edge(std::size_t most, const std::function<bool(std::size_t)>& passes) {
  bracket edge{0, most + 1};
  const auto test = [&](std::size_t size) { (passes(size) ? edge.passes : edge.fails) = size; };
  while (edge.fails > most && edge.passes < most) test(std::min(2 * edge.passes + 1, most));
  while (edge.fails - edge.passes > (edge.passes > 65536 ? edge.passes / 50 : 1))
    test((edge.passes + edge.fails) / 2);
  return edge;
}

htm::status capacity_gauge::attempt(std::size_t lines, std::size_t stride, std::size_t read_first) {
  char* start = memory_.prepare(read_first + lines, stride * line_size_);
  return run_.touch(start, read_first + (writing_ ? 0 : lines), writing_ ? lines : 0,
                    stride * line_size_);
}

verdict capacity_gauge::decide(std::size_t lines, std::size_t stride, std::size_t read_first) {
  const std::size_t patience = std::clamp<std::size_t>(most_lines / (lines + 1), 3, 100);
  for (std::size_t count = 0; count < patience; ++count) {
    const htm::status ended = attempt(lines, stride, read_first);
    if (ended.ok()) return verdict::commits;
    if (ended.why == htm::cause::capacity) return verdict::overflows;
  }
  return verdict::undecided;
}

double capacity_gauge::commit_share(std::size_t lines, int trials, std::size_t read_first) {
  double commits = 0;
  for (int count = 0; count < trials; ++count)
    commits += decide(lines, 1, read_first) == verdict::commits ? 1 : 0;
  return commits / trials;
}

limit capacity_gauge::find_limit() {
  const std::size_t most = std::min(most_lines, memory_.size() / line_size_ / 4);
  // A stray overflow of a small transaction must not end the search far from the edge.
  const auto [passes, fails] = find_edge(most, [&](std::size_t lines) {
    return decide(lines) == verdict::commits || (lines < 4096 && decide(lines) == verdict::commits);
  });
  if (passes == most) return {static_cast<double>(most), 0, false};
  bool is_sharp = true;
  for (int count = 0; count < 10 && is_sharp; ++count)
    is_sharp = decide(fails) == verdict::overflows && decide(passes) == verdict::commits;
  return is_sharp ? limit{static_cast<double>(passes)}
                  : climb_around(std::max<std::size_t>(passes, 1));
}

// A staircase: up after a commit and down after an overflow, so most trials lie near the edge.
limit capacity_gauge::climb_around(std::size_t start) {
  const std::size_t wanted = std::clamp<std::size_t>(16 * most_lines / start, 100, 1000);
  std::minstd_rand random;
  std::vector<trial> trials;
  std::size_t lines = start;
  std::size_t largest = start;
  std::size_t overflows = 0;
  std::size_t undecided = 0;
  double sum = 0;
  while (trials.size() < wanted) {
    const verdict ended = decide(lines);
    if (ended == verdict::undecided) {
      if (++undecided > 2 + overflows) return {static_cast<double>(largest), 0, false, true};
    } else {
      trials.push_back({static_cast<double>(lines), ended == verdict::commits});
      sum += static_cast<double>(lines);
    }
    if (ended == verdict::overflows) ++overflows;
    if (ended == verdict::commits) largest = std::max(largest, lines);
    const std::size_t step = 1 + random() % (lines / 6 + 1);
    lines = ended == verdict::commits ? std::min(lines + step, 2 * most_lines)
                                      : std::max<std::size_t>(lines - step, 1);
  }
  return fit_bell_curve(trials, sum / static_cast<double>(trials.size()));
}

// A full set overflows every time. Anything else that aborts lets some attempt through.
bool capacity_gauge::ever_fits(std::size_t lines, std::size_t stride) {
  if (lines * stride * line_size_ > memory_.size()) return true;  // so the search goes no further
  for (int count = 0; count < 16; ++count) {
    if (decide(lines, stride) == verdict::commits) return true;
  }
  return false;
}

std::size_t capacity_gauge::most_that_fit(std::size_t stride, std::size_t most) {
  return find_edge(std::min(most, memory_.size() / line_size_ / stride),
                   [&](std::size_t lines) { return ever_fits(lines, stride); })
      .passes;
}

std::optional<geometry> capacity_gauge::find_geometry(const limit& consecutive) {
  constexpr std::size_t most_tried = 2048;
  constexpr std::size_t most_ways = 256;
  // At this stride, sets would fill long before the limit on the total.
  const auto total = std::max<std::size_t>(static_cast<std::size_t>(consecutive.lines), 1);
  std::size_t stride = std::bit_ceil(16 * (total / most_tried + 1));
  std::size_t fit = most_that_fit(stride, std::min(total, most_tried));
  if (fit == most_tried || fit == 0) return std::nullopt;

  // A factor that the number of sets has at least halves what fits.
  const auto take_factor = [&](std::size_t factor) {
    while (fit > 1 && !ever_fits(fit * 3 / 5 + 1, stride * factor)) {
      stride *= factor;
      fit = most_that_fit(stride, fit);
    }
  };
  take_factor(2);
  // If about as many fit as ever do, it was the limit on the total that ended them, and no set.
  if (static_cast<double>(fit) > 0.85 * consecutive.lines) stride = 1;
  while (stride > 1 && !ever_fits(fit + (fit + 3) / 4, stride / 2)) stride /= 2;
  for (std::size_t factor = 3; factor <= fit; factor += 2) {
    if (factor <= 13 || fit % factor == 0) take_factor(factor);
  }
  const bool holds_the_total = static_cast<double>(stride * fit) >= 0.9 * consecutive.lines;
  if (stride == 1 || fit > most_ways || !holds_the_total) return std::nullopt;
  return geometry{stride, fit};
}

}  // namespace htmsim::probe
