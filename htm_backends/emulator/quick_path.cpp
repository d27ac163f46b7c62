// The commonest accesses that the hooks cannot pass: a new line, with no conflict and no undo.
//
// hooks.S calls this without saving the vector registers, so it is compiled to use none, and must
// call nothing. A test checks its machine code for both.
#include <htmsim/htm_backends/emulator/emulator.hpp>

namespace htmsim::emulator {

inline bool emulator::try_quick_marks(const sim::thread& running, sim::address where,
                                      sim::line which, sim::line_state& state, bool writing) {
  if (state.writer != 0) return false;
  if (!running.speculating) return !writing || state.readers == 0;
  auto& own = *static_cast<transaction*>(running.observer_record);
  if (writing || !own.reads_quickly || !own.lines.has_room()) return false;
  if (state.readers != 0) {
    if (const held_line* held = own.lines.find(which)) return held->read;
  }
  static_cast<void>(*sim::pointer_to<const volatile char>(where));  // a bad address faults here
  const bool shared = config_.reads_share_write_set;
  if (!(shared ? write_capacity_ : read_capacity_)
           .take_if_plenty(shared ? own.write_room : own.read_room, which))
    return false;
  own.lines.add_in_room(which, state).read = true;
  ++state.readers;
  ++own.size.read;
  return true;
}

// False, with nothing changed, if the slow path must take over.
extern "C" [[gnu::flatten]] bool htmsim_quick_path([[maybe_unused]] sim::address where,
                                                   [[maybe_unused]] std::uint32_t request) {
#ifdef __clang__
  return false;  // its `flatten` inlines only one level
#else
  sim::machine& machine = *sim::running_machine;
  const auto try_access = [&](bool writing) {
    return machine.try_quick_access(
        where, request >> 8U, writing,
        [&](const sim::thread& running, sim::line which, sim::line_state& state) {
          return static_cast<emulator&>(machine.watcher())
              .try_quick_marks(running, where, which, state, writing);
        });
  };
  return (request & 255U) == HTMSIM_WRITE ? try_access(true) : try_access(false);
#endif
}

}  // namespace htmsim::emulator
