// Transactions and what surrounds the program: the kernel, uninstrumented code, the heap and pages.
#include <algorithm>
#include <array>
#include <span>

#include <htmsim/htm_backends/emulator/emulator.hpp>

namespace htmsim::emulator {
namespace {

// Library functions that are system calls, or output that leads to one. They would abort on
// hardware too, unlike other library calls.
bool enters_kernel(std::string_view function) {
  static constexpr auto names = std::to_array<std::string_view>(
      {"printf",        "fprintf", "vprintf", "vfprintf", "dprintf", "puts",
       "fputs",         "putchar", "putc",    "fputc",    "fwrite",  "fflush",
       "perror",        "fread",   "fgets",   "fopen",    "fclose",  "__printf_chk",
       "__fprintf_chk", "open",    "open64",  "close",    "pread",   "pwrite",
       "readv",         "writev",  "lseek",   "stat",     "fstat",   "ioctl",
       "fcntl",         "getpid",  "getppid", "getuid",   "geteuid", "getgid",
       "sbrk",          "madvise", "exit",    "abort",    "system",  "__assert_fail"});
  // Members of std::ostream, and functions that take one.
  const bool is_stream =
      function.starts_with("_ZNSo") || function.find("basic_ostream") != std::string_view::npos;
  return is_stream || std::find(names.begin(), names.end(), function) != names.end();
}

abort_cause cause_of(sim::disturbance_kind kind) {
  switch (kind) {
    case sim::disturbance_kind::interrupt: return abort_cause::interrupt;
    case sim::disturbance_kind::system_call: return abort_cause::system_call;
    case sim::disturbance_kind::instruction: return abort_cause::instruction;
    case sim::disturbance_kind::fault: return abort_cause::fault;
    default: return abort_cause::library_call;
  }
}

}  // namespace

void emulator::disturb(sim::thread& running, const sim::disturbance& what) {
  transaction& own = transaction_of(running);
  if (own.suspended && what.kind != sim::disturbance_kind::interrupt) return;
  abort_event event{
      .cause = cause_of(what.kind), .name = what.name, .pc = what.pc, .target = what.target};
  if (event.cause == abort_cause::library_call && event.name.empty()) {
    event.name = machine_.code().imported_name(what.target);
    if (enters_kernel(event.name)) event.cause = abort_cause::system_call;
  }
  abort(own, event);
}

void emulator::note(sim::thread& running, const sim::memory_access& made) {
  transaction& own = transaction_of(running);
  // Pushes touch the stack's pages with no hook, so they are taken as present.
  if (config_.first_touch_faults && !sim::layout::stacks.contains(made.where)) {
    if (!own.tracks()) {
      pages_.touch(made.where, made.writes());
    } else if (pages_.would_fault(made)) {
      abort(own, {.cause = abort_cause::fault,
                  .name = "the first touch of a page",
                  .pc = made.pc,
                  .target = made.where});
    }
  }
  if (!own.tracks()) return;
  if (!made.continued && ++transactional_accesses_ == injection_.at_access) {
    abort(own, {.cause = abort_cause::injected, .pc = made.pc});
  }
  for (listener* tool : listeners_) tool->accessing(own, made);
}

// Uninstrumented code must not see speculative values, so the other transactions' writes are
// swapped out until their threads run again. If their lines have changed by then, that is a
// conflict.
void emulator::before_unseen_code(sim::thread& /*about_to_run*/) {
  for_each_other([&](transaction& other) {
    if (other.hidden) return;
    other.log.hide();
    other.hidden = hash_lines(other);
  });
}

void emulator::before_resuming(sim::thread& next) {
  if (!next.speculating) return;
  transaction& own = transaction_of(next);
  if (!own.hidden) return;
  if (*own.hidden != hash_lines(own)) {
    abort(own, {.cause = abort_cause::conflict, .name = "a write by uninstrumented code"});
  }
  reveal(own);
}

void emulator::reveal(transaction& open) {
  if (std::exchange(open.hidden, std::nullopt)) open.log.reveal();
}

std::uint64_t emulator::hash_lines(const transaction& open) const {
  const sim::line_table& lines = machine_.lines();
  std::uint64_t hash = 0;
  for (const held_line& held : open.lines) {
    if (!held.read && !held.owned) continue;
    const std::span words(sim::pointer_to<const std::uint64_t>(lines.start_of(held.which)),
                          lines.line_size() / sizeof(std::uint64_t));
    for (const std::uint64_t word : words) hash = (std::rotl(hash, 23) ^ word) * 0x9e3779b97f4a7c15;
  }
  return hash;
}

void emulator::allocated(sim::thread& running, sim::address block, std::size_t size,
                         sim::address pc) {
  for (listener* tool : listeners_) tool->allocated(block, size, pc);
  if (running.speculating && !transaction_of(running).suspended) {
    transaction_of(running).allocated.push_back(block);
  } else if (config_.first_touch_faults) {
    pages_.touch(block, true);  // glibc writes the block's header
  }
}

bool emulator::may_free(sim::thread& running, sim::address block, sim::address pc) {
  for (listener* tool : listeners_) tool->freeing(block, pc);
  if (!running.speculating) return true;
  transaction& own = transaction_of(running);
  const auto has = [&](const std::vector<sim::address>& blocks) {
    return std::find(blocks.rbegin(), blocks.rend(), block) != blocks.rend();
  };
  if (own.suspended && !has(own.allocated)) return true;
  if (has(own.freed)) {
    abort(own,
          {.cause = abort_cause::system_call, .name = "free of a block that is not allocated"});
  } else {
    own.freed.push_back(block);
  }
  return false;
}

void emulator::unmapping(sim::thread& /*running*/, sim::address_range range, sim::address pc) {
  for_each_other([&](transaction& other) {
    for (const held_line& held : other.lines) {
      const sim::address start = machine_.lines().start_of(held.which);
      if (!range.contains(start) || (!held.read && !held.owned)) continue;
      abort(other, {.cause = abort_cause::conflict,
                    .pc = pc,
                    .access = {start, static_cast<std::uint32_t>(machine_.lines().line_size()),
                               sim::access_kind::write, false, pc},
                    .other = other.owner});
      return;
    }
  });
}

}  // namespace htmsim::emulator
