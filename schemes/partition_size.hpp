// How many links one transaction of a split traversal follows (Pirkelbauer et al., section 3.1).
#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include <htmsim/htm_backends/backend.hpp>

namespace htmsim {

// One thread's size. It starts at the maximum.
class partition_size {
 public:
  static constexpr unsigned minimum = 2;

  explicit partition_size(unsigned maximum)
      : maximum_(std::max(maximum, minimum)), steps_(maximum_) {
    recent_.fill(maximum_);
  }

  [[nodiscard]] unsigned steps() const { return steps_; }
  [[nodiscard]] unsigned maximum() const { return maximum_; }

  // Tries this size next, as a scheme that staggers its anchors does.
  void propose(unsigned steps) { steps_ = std::clamp(steps, minimum, maximum_); }

  // The mean of the last four sizes that committed, or twice that if they were all the same. It is
  // rounded up, as rounding down would never get away from the minimum.
  void committed() {
    failed_before_ = false;
    recent_ = {recent_[1], recent_[2], recent_[3], steps_};
    const bool steady = std::count(recent_.begin(), recent_.end(), steps_) == 4;
    const std::uint64_t sum = std::uint64_t{recent_[0]} + recent_[1] + recent_[2] + recent_[3];
    steps_ =
        static_cast<unsigned>(std::min<std::uint64_t>(steady ? sum / 2 : (sum + 3) / 4, maximum_));
  }

  // Halves the size at every second abort in a row, and at once for capacity, which would recur.
  void aborted(htm::cause why) {
    const bool halves = failed_before_ || why == htm::cause::capacity;
    if (halves) steps_ = std::max(steps_ / 2, minimum);
    failed_before_ = !halves;
  }

 private:
  unsigned maximum_;
  unsigned steps_;
  std::array<unsigned, 4> recent_{};
  bool failed_before_ = false;
};

// The most links that one transaction can follow on this machine, when each is on a line of its
// own. The search ends at 1,024: a longer transaction saves nothing more on begin and commit.
template <htm::backend Backend>
unsigned measure_max_partition() {
  constexpr unsigned ceiling = 1024;
  struct alignas(256) link {
    const link* volatile next;
  };
  std::vector<link> chain(ceiling);
  for (unsigned at = 0; at < ceiling; ++at) chain[at].next = &chain[(at + 1) % ceiling];

  const auto fits = [first = chain.data()](unsigned steps) {
    for (int attempt = 0; attempt < 8; ++attempt) {
      if (!Backend::begin().ok()) continue;
      const link* at = first;
      for (unsigned step = 0; step < steps; ++step) at = at->next;
      Backend::commit();
      return true;
    }
    return false;
  };
  if (fits(ceiling)) return ceiling;
  unsigned good = partition_size::minimum;
  for (unsigned bad = ceiling; bad - good > 1;) {
    const unsigned middle = (good + bad) / 2;
    (fits(middle) ? good : bad) = middle;
  }
  return good;
}

}  // namespace htmsim
