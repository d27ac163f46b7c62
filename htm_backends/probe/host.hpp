// What the probe needs around its transactions: processors, a clock and memory. Nothing here tells
// anything about caches.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <thread>

namespace htmsim::probe {

#ifdef __HTMSIM__
inline constexpr bool is_simulated = true;
#else
inline constexpr bool is_simulated = false;
#endif

// The processors that this process may use.
struct topology {
  std::size_t sockets = 1;
  std::size_t cores_per_socket = 1;
  std::size_t threads_per_core = 1;
  int home = 0;                // where the probe runs
  std::optional<int> sibling;  // on the same core
  std::optional<int> rival;    // on another core, or else the sibling

  static topology of_this_host();
};

void pin_to(int processor);

// A counter that can be read inside a transaction.
[[gnu::always_inline]] inline std::uint64_t ticks() {
#if defined(__x86_64__)
  __builtin_ia32_lfence();
  const std::uint64_t now = __builtin_ia32_rdtsc();
  __builtin_ia32_lfence();
  return now;
#elif defined(__powerpc64__)
  return __builtin_ppc_get_timebase();
#else
  return 0;  // no backend runs here
#endif
}

struct clock_rates {
  double ticks_per_microsecond = 0;
  double megahertz = 0;  // x86's counter has the nominal rate. POWER's is slower, and Linux says.

  static clock_rates of_this_host();
};

// A page fault in a transaction aborts it and maps nothing, so it would recur for ever.
void fault_in_code();

// Addresses with no memory behind them until `prepare` asks for it.
class arena {
 public:
  arena();
  ~arena();
  arena(const arena&) = delete;
  arena& operator=(const arena&) = delete;

  [[nodiscard]] std::size_t size() const { return size_; }
  // Gives each of the places a page of its own, and drops the pages of other strides.
  char* prepare(std::size_t count, std::size_t stride);

 private:
  char* start_ = nullptr;
  std::size_t size_;
  std::size_t stride_ = 0;
  std::size_t count_ = 0;
};

// Far enough from other data to share no line with it.
struct alignas(1024) signal_flag {
  std::atomic<bool> is_set = false;
};

// A thread that repeats some work on another processor until the end of the scope.
class companion {
 public:
  companion(int processor, const std::function<void(const signal_flag& stop)>& work);
  ~companion();

 private:
  signal_flag stop_;
  signal_flag started_;
  std::thread thread_;
};

}  // namespace htmsim::probe
