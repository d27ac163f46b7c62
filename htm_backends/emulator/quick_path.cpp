// The commonest accesses that the hooks cannot pass: a new line, with no conflict and no undo.
//
// hooks.S calls these without saving the vector registers, so they are compiled to use none, and
// must call nothing. A test checks their machine code for both. Each gives false, with nothing
// changed, if a slower path must take over.
#include <htmsim/htm_backends/emulator/transaction.hpp>
#include <htmsim/sim/machine.hpp>

namespace htmsim::emulator {
namespace {

#ifdef __clang__
constexpr bool can_flatten = false;  // it inlines only one level
#else
constexpr bool can_flatten = true;
#endif

transaction& transaction_of(const sim::thread& speculating) {
  return *static_cast<transaction*>(speculating.observer_record);
}

// For a line that the transaction does not hold.
bool try_adding_read(transaction& own, sim::address where, sim::line which,
                     sim::line_state& state) {
  static_cast<void>(*sim::pointer_to<const volatile char>(where));  // a bad address faults here
  if (own.quick_room == nullptr || !own.lines.has_room() ||
      !own.quick_room->from->take_if_plenty(*own.quick_room, which)) {
    return false;
  }
  own.lines.add_in_room(which, state).read = true;
  ++state.readers;
  ++own.size.read;
  return true;
}

}  // namespace

extern "C" [[gnu::flatten, gnu::no_caller_saved_registers]] bool htmsim_quick_hit(
    sim::address where) {
  if constexpr (!can_flatten) return false;
  return sim::running_machine->try_quick_hit(where, [&](const sim::thread& running, sim::line which,
                                                        sim::line_state& state) {
    return !running.speculating || try_adding_read(transaction_of(running), where, which, state);
  });
}

extern "C" [[gnu::flatten]] bool htmsim_quick_path(sim::address where, std::uint32_t request) {
  if constexpr (!can_flatten) return false;
  const auto try_access = [&](bool writing) {
    return sim::running_machine->try_quick_access(
        where, writing, [&](const sim::thread& running, sim::line which, sim::line_state& state) {
          if (state.writer != 0) return false;
          if (!running.speculating) return !writing || state.readers == 0;
          if (writing) return false;
          transaction& own = transaction_of(running);
          const held_line* held = state.readers != 0 ? own.lines.find(which) : nullptr;
          return held != nullptr ? held->read : try_adding_read(own, where, which, state);
        });
  };
  return (request & 255U) == HTMSIM_WRITE ? try_access(true) : try_access(false);
}

}  // namespace htmsim::emulator
