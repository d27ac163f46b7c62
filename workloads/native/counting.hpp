// What the benchmark counts, and how. The build includes this first in each of its files.
//
// A count is one addition to a line that only its thread uses. The number of unreclaimed nodes
// needs a line that all threads write, so it is kept only in a run that is not timed.
#pragma once

#include <array>
#include <atomic>
#include <type_traits>

#include <htmsim/fuzz/checks.hpp>
#include <htmsim/schemes/spin_lock.hpp>

// The backends that count, below, take the names of the real ones, so that `automatic` and every
// structure use them, and the library itself counts nothing.
#define rtm uncounted_rtm
#define power8 uncounted_power8
#include <htmsim/htm_backends/power8.hpp>
#include <htmsim/htm_backends/rtm.hpp>
#undef rtm
#undef power8

namespace htmsim::bench {

struct tally {
  enum figure {
    operations,
    fallbacks,
    cancellations,
    steps,
    partitions,
    restarts,
    retired,
    freed,
    committed,
    conflict,
    capacity,
    explicit_abort,
    other_abort,
    figures,
  };

  std::array<std::uint64_t, figures> of{};

  tally& operator+=(const tally& other) {
    for (std::size_t each = 0; each < figures; ++each) of[each] += other.of[each];
    return *this;
  }
  [[nodiscard]] std::uint64_t aborts() const {
    return of[conflict] + of[capacity] + of[explicit_abort] + of[other_abort];
  }
};

alignas(line_padding) inline constinit thread_local tally own_tally;

struct garbage_gauge {
  alignas(line_padding) bool on = false;  // changes only between runs
  alignas(line_padding) std::atomic<std::int64_t> now{0};
  std::atomic<std::int64_t> peak{0};

  [[gnu::noinline, gnu::cold]] void add(std::int64_t nodes) {
    const std::int64_t reached = now += nodes;
    for (std::int64_t seen = peak; seen < reached && !peak.compare_exchange_weak(seen, reached);) {
    }
  }
};

inline constinit garbage_gauge gauge;

// The compiler makes the comparison, and drops the addition if the names differ.
[[gnu::always_inline]] inline void count_if_named(const char* name, const char* wanted,
                                                  tally::figure which, std::uint64_t amount) {
  if (__builtin_constant_p(*name) && __builtin_strcmp(name, wanted) == 0)
    own_tally.of[which] += amount;
}

}  // namespace htmsim::bench

template <class A, class B>
inline std::int64_t htmsim::check::detail::answer(request what, [[maybe_unused]] A a,
                                                  [[maybe_unused]] B b) {
  using namespace bench;
  if constexpr (std::is_same_v<A, const char*>) {
    count_if_named(a, "operations", tally::operations, b);
    count_if_named(a, "fallbacks", tally::fallbacks, b);
    count_if_named(a, "cancellations", tally::cancellations, b);
    count_if_named(a, "steps", tally::steps, b);
    count_if_named(a, "partitions", tally::partitions, b);
    count_if_named(a, "restarts", tally::restarts, b);
  }
  if (what == retired_request || what == reclaimed_request) {
    ++own_tally.of[what == retired_request ? tally::retired : tally::freed];
    if (gauge.on) gauge.add(what == retired_request ? 1 : -1);
  }
  return what == unreclaimed_request ? gauge.now.load() : 0;
}

namespace htmsim::htm {

// Counts outermost transactions, after they have ended.
template <backend Real>
struct counting : Real {
  [[gnu::always_inline]] static status begin() {
    using bench::tally;
    const status result = Real::begin();
    if (result.ok() || result.why == cause::unavailable) return result;
    ++bench::own_tally.of[result.why == cause::conflict         ? tally::conflict
                          : result.why == cause::capacity       ? tally::capacity
                          : result.why == cause::explicit_abort ? tally::explicit_abort
                                                                : tally::other_abort];
    return result;
  }
  [[gnu::always_inline]] static void commit() {
    Real::commit();
    if (!Real::in_transaction()) ++bench::own_tally.of[bench::tally::committed];
  }
};

struct rtm : counting<uncounted_rtm> {};
struct power8 : counting<uncounted_power8> {};

}  // namespace htmsim::htm
