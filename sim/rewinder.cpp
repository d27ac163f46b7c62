// The rewinder's own records lie in scratch memory, which is not rewound.
#include <htmsim/sim/rewinder.hpp>

#include <sys/mman.h>
#include <sys/syscall.h>

#include <algorithm>
#include <array>
#include <cstring>

#include <htmsim/sim/ending.hpp>
#include <htmsim/sim/fiber.hpp>
#include <htmsim/sim/layout.hpp>
#include <htmsim/sim/mappings.hpp>
#include <htmsim/sim/x86_64/kernel.hpp>
#include <htmsim/sim/x86_64/registers.hpp>
#include <htmsim/sim/x86_64/thread_storage.hpp>

namespace htmsim::sim::rewinder {
namespace {

// Each saved page may split a mapping, of which the kernel allows about 65,000.
constexpr std::size_t most_pages = 24'000;
constexpr std::size_t overload_pages = 6'000;

using page = std::array<std::byte, page_size>;

// Runs mostly change the same few lines of a page. Those are copied back, and the rest is only
// compared, which is cheaper, most of all with a page of zeros that stays in the cache.
struct written_page {
  std::byte* start;
  const std::byte* saved;
  std::size_t first_changed = 0;
  std::size_t end_of_changes = 0;

  [[nodiscard]] bool is_intact(std::size_t from, std::size_t to) const {
    return std::memcmp(start + from, saved + from, to - from) == 0;
  }

  void restore() {
    if (!is_intact(0, first_changed) || !is_intact(end_of_changes, page_size)) widen();
    std::memcpy(start + first_changed, saved + first_changed, end_of_changes - first_changed);
  }

  void widen() {
    constexpr std::size_t line_size = 64;
    for (std::size_t at = 0; at < page_size; at += line_size) {
      if (is_intact(at, at + line_size)) continue;
      first_changed = end_of_changes == 0 ? at : std::min(first_changed, at);
      end_of_changes = std::max(end_of_changes, at + line_size);
    }
  }
};

struct records {
  std::array<void*, 5> jump_buffer;
  address thread_pointer;
  floating_point_mode mode;
  fixed_list<address_range, 8192> tracked;
  std::array<address, max_threads> stack_bottoms;
  fixed_list<written_page, most_pages> written;
  alignas(page_size) page zeros;
  std::array<page, most_pages> saved;
};

static_assert(sizeof(records) <= layout::rewinder_records.end - layout::rewinder_records.begin);

bool marked = false;

records& state() { return *pointer_to<records>(layout::rewinder_records.begin); }

void protect(address_range range, int protection) {
  kernel_call(SYS_mprotect, range.begin, range.end - range.begin, protection);
}

void save(address start) {
  records& own = state();
  written_page& added = *own.written.push_back({pointer_to<std::byte>(start), own.zeros.data()});
  if (!added.is_intact(0, page_size)) {
    added.saved = static_cast<std::byte*>(
        std::memcpy(&own.saved[own.written.size() - 1], added.start, page_size));
  }
  protect({start, start + page_size}, PROT_READ | PROT_WRITE);
}

void stop_tracking() {
  for (const address_range range : state().tracked) protect(range, PROT_READ | PROT_WRITE);
}

[[gnu::noinline]] void start_tracking() {
  records& own = state();
  marked = true;
  own.thread_pointer = thread_storage::current();
  own.mode.save();
  for (const address_range range : private_mappings("rw-")) {
    if (!layout::scratch.contains(range.begin)) own.tracked.push_back(range);
  }
  // The kernel writes to the thread's descriptor whenever it preempts, and a fault there is fatal.
  const address_range descriptor{own.thread_pointer & ~(page_size - 1),
                                 round_up(own.thread_pointer + page_size, page_size)};
  for (address at = descriptor.begin; at < descriptor.end; at += page_size) absorb_write_fault(at);
  for (const address_range range : own.tracked) {
    protect({range.begin, std::clamp(descriptor.begin, range.begin, range.end)}, PROT_READ);
    protect({std::clamp(descriptor.end, range.begin, range.end), range.end}, PROT_READ);
  }
}

[[noreturn]] void restore(void* /*unused*/) {
  records& own = state();
  for (written_page& each : own.written) each.restore();
  if (thread_storage::current() != own.thread_pointer) thread_storage::activate(own.thread_pointer);
  own.mode.restore();
  __builtin_longjmp(own.jump_buffer.data(), 1);
}

}  // namespace

void mark() {
  if (__builtin_setjmp(state().jump_buffer.data()) == 0) start_tracking();
}

void rewind() {
  fiber restorer;
  restorer.thread_pointer = thread_storage::current();
  restorer.restart(layout::rewinder_stack, restore, nullptr);
  restorer.switch_to(restorer);
  __builtin_unreachable();
}

bool is_marked() { return marked; }

bool is_overloaded() { return state().written.size() > overload_pages; }

bool absorb_write_fault(address where) {
  records& own = state();
  const address start = where & ~(page_size - 1);
  if (std::none_of(own.tracked.begin(), own.tracked.end(),
                   [&](address_range range) { return range.contains(where); }) ||
      std::any_of(own.written.begin(), own.written.end(),
                  [&](const written_page& each) { return address_of(each.start) == start; })) {
    return false;
  }
  if (own.written.size() == most_pages) {
    stop_tracking();  // the run can finish, but there will be no other
  } else {
    save(start);
  }
  return true;
}

void map_stack(address_range stack) {
  records& own = state();
  address& bottom = own.stack_bottoms[(stack.begin - layout::stacks.begin) / layout::stack_slot];
  const address_range missing{stack.begin, bottom != 0 ? bottom : stack.end};
  if (missing.begin >= missing.end) return;
  layout::map(missing);
  bottom = missing.begin;
  own.tracked.push_back(missing);
  protect(missing, PROT_READ);
}

}  // namespace htmsim::sim::rewinder
