// The backend that suits the host, chosen once at run time. Each call costs a predictable branch.
#pragma once

#include <atomic>

#include <htmsim/htm_backends/power8.hpp>
#include <htmsim/htm_backends/rtm.hpp>

namespace htmsim::htm {

class automatic {
 public:
  enum class kind : std::uint8_t { undecided, rtm, power8, none };

  [[gnu::always_inline]] static status begin() {
    const kind used = chosen();
    if (used == kind::rtm) return rtm::begin();
    if (used == kind::power8) return power8::begin();
    return none::begin();
  }
  [[gnu::always_inline]] static void commit() {
    if (current() == kind::rtm) return rtm::commit();
    if (current() == kind::power8) power8::commit();
  }
  template <std::uint8_t Code>
  [[gnu::always_inline]] static void abort() {
    if (current() == kind::rtm) return rtm::abort<Code>();
    if (current() == kind::power8) power8::abort<Code>();
  }
  [[gnu::always_inline]] static bool in_transaction() {
    if (current() == kind::rtm) return rtm::in_transaction();
    return current() == kind::power8 && power8::in_transaction();
  }

  static availability detect() {
    if (chosen() == kind::rtm) return rtm::detect();
    if (chosen() == kind::power8) return power8::detect();
#ifdef __powerpc64__
    const availability host = power8::detect();
#else
    const availability host = rtm::detect();
#endif
    return host.available ? none::detect() : host;
  }

  static kind chosen() {
    const kind known = current();
    return known != kind::undecided ? known : decide();
  }

  // Overrides the choice, unless the CPU does not advertise that backend. No other thread may be
  // using transactions meanwhile. `undecided` has the next use choose afresh.
  static availability choose(kind wanted) {
    availability claim{true, ""};
    if (wanted == kind::rtm) claim = rtm::advertised();
    if (wanted == kind::power8) claim = power8::advertised();
    if (claim.available) choice_.store(wanted, std::memory_order_relaxed);
    return claim;
  }

 private:
  static kind current() { return choice_.load(std::memory_order_relaxed); }

  // Threads that race here may see different trials, and must all go by the first result.
  [[gnu::noinline]] static kind decide() {
    const kind found = rtm::detect().available      ? kind::rtm
                       : power8::detect().available ? kind::power8
                                                    : kind::none;
    kind earlier = kind::undecided;
    return choice_.compare_exchange_strong(earlier, found) ? found : earlier;
  }

  // Transactions read it, so it shares its line with nothing that is written.
  struct alignas(128) padded_choice : std::atomic<kind> {
    char padding[127];
  };
  static inline constinit padded_choice choice_{};
};

}  // namespace htmsim::htm
