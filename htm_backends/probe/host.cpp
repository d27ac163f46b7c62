// Linux's part, and the simulated machine's where that differs.
#include "host.hpp"

#include <sched.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <fstream>
#include <map>
#include <set>
#include <stdexcept>
#include <string>
#include <vector>

#ifdef __HTMSIM__
#include <cpuid.h>
#endif

// The linker defines these.
extern "C" const char __executable_start[], etext[];

namespace htmsim::probe {
namespace {

using namespace std::chrono_literals;

constexpr std::size_t smallest_page = 4096;

// Names for the processor's socket and core.
std::pair<std::string, std::string> place_of(int processor) {
#ifdef __HTMSIM__
  // /sys is the real host's, so ask CPUID's topology leaf.
  pin_to(processor);
  const auto identifier_above = [](unsigned level) {
    unsigned shift = 0, count = 0, kind = 0, identifier = 0;
    __cpuid_count(0xb, level, shift, count, kind, identifier);
    return std::to_string(identifier >> shift);
  };
  return {identifier_above(1), identifier_above(0)};
#else
  const std::string name = "cpu" + std::to_string(processor);
  const auto read = [&](const char* file, std::string otherwise) {
    std::ifstream("/sys/devices/system/cpu/" + name + "/topology/" + file) >> otherwise;
    return otherwise;
  };
  return {read("physical_package_id", "0"), read("thread_siblings_list", name)};
#endif
}

// POWER's /proc/cpuinfo has lines such as "clock : 3425.000000MHz".
[[maybe_unused]] std::optional<double> reported_megahertz() {
  std::ifstream file("/proc/cpuinfo");
  for (std::string word; file >> word;) {
    if (double rate = 0; word == "clock" && file >> word >> rate) return rate;
  }
  return std::nullopt;
}

}  // namespace

topology topology::of_this_host() {
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) != 0)
    throw std::runtime_error("cannot list the processors; the limit is 1,024");
  std::map<std::pair<std::string, std::string>, std::vector<int>> cores;
  std::set<std::string> sockets;
  for (int processor = 0; processor < CPU_SETSIZE; ++processor) {
    if (!CPU_ISSET(processor, &allowed)) continue;
    const auto place = place_of(processor);
    cores[place].push_back(processor);
    sockets.insert(place.first);
  }
  // Of the fullest cores the last, as the first takes most of the devices' interrupts.
  const auto home = std::max_element(cores.rbegin(), cores.rend(), [](auto& a, auto& b) {
    return a.second.size() < b.second.size();
  });
  const std::vector<int>& threads = home->second;
  topology found{sockets.size(), cores.size() / sockets.size(), threads.size(), threads[0]};
  if (threads.size() > 1) found.rival = found.sibling = threads[1];
  for (const auto& [place, others] : cores) {
    if (place != home->first) found.rival = others[0];
  }
  return found;
}

void pin_to(int processor) {
  cpu_set_t only;
  CPU_ZERO(&only);
  CPU_SET(processor, &only);
  // If this fails the thread runs where it may, and only the figures for siblings suffer.
  sched_setaffinity(0, sizeof only, &only);
}

clock_rates clock_rates::of_this_host() {
  const auto start = std::chrono::steady_clock::now();
  const std::uint64_t first = ticks();
  std::this_thread::sleep_for(100ms);
  const std::chrono::duration<double, std::micro> span = std::chrono::steady_clock::now() - start;
  const double rate = static_cast<double>(ticks() - first) / span.count();
#ifdef __powerpc64__
  return {rate, reported_megahertz().value_or(rate)};
#else
  return {rate, rate};
#endif
}

void fault_in_code() {
  const auto length = reinterpret_cast<std::uintptr_t>(etext) -
                      reinterpret_cast<std::uintptr_t>(__executable_start);
  const volatile char* code = __executable_start;
  for (std::size_t at = 0; at < length; at += smallest_page) static_cast<void>(code[at]);
}

arena::arena() : size_(std::size_t{16} << 30U) {
  for (; size_ >= std::size_t{1} << 28U; size_ /= 2) {
    void* mapped = mmap(nullptr, size_, PROT_READ | PROT_WRITE,
                        MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (mapped == MAP_FAILED) continue;
    start_ = static_cast<char*>(mapped);
    // With huge pages, a few scattered bytes would take gigabytes.
    madvise(start_, size_, MADV_NOHUGEPAGE);
    return;
  }
  throw std::runtime_error("cannot reserve 256 MiB of addresses");
}

arena::~arena() { munmap(start_, size_); }

char* arena::prepare(std::size_t count, std::size_t stride) {
  if (stride != stride_) {
    madvise(start_, count_ * stride_, MADV_DONTNEED);
    stride_ = stride;
    count_ = 0;
  }
  // A page that was only read would be the one page of zeroes, with the same few lines.
  for (std::size_t at = count_; at < count; at += std::max<std::size_t>(smallest_page / stride, 1))
    *static_cast<volatile char*>(start_ + at * stride) = 1;
  if (count > count_) *static_cast<volatile char*>(start_ + (count - 1) * stride) = 1;
  count_ = std::max(count_, count);
  return start_;
}

companion::companion(int processor, const std::function<void(const signal_flag&)>& work)
    : thread_([this, processor, work] {
        pin_to(processor);
        started_.is_set = true;
        while (!stop_.is_set) work(stop_);
      }) {
  while (!started_.is_set) std::this_thread::sleep_for(20us);
}

companion::~companion() {
  stop_.is_set = true;
  thread_.join();
}

}  // namespace htmsim::probe
