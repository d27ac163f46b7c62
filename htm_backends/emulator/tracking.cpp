// Read and write sets, conflicts, and the stack.
//
// Pushes and calls have no hook, and write below the stack pointer. So when a transaction's stack
// pointer rises above where it has been, the frames that it leaves are saved and owned as if they
// had been written.
#include <algorithm>

#include <htmsim/htm_backends/emulator/emulator.hpp>

namespace htmsim::emulator {
namespace {

sim::address granule_size() { return ~sim::htmsim_fast_path.granule_mask + 1; }

// If the address is bad, this faults before the transaction's records have changed.
void probe(sim::address where) { static_cast<void>(*sim::pointer_to<const volatile char>(where)); }

}  // namespace

bool emulator::access(sim::thread& running, const sim::memory_access& made,
                      sim::line_state& state) {
  transaction& own = transaction_of(running);
  if (!own.tracks() || (own.rollback_only && !made.writes()))
    return access_plainly(own, made, state);
  probe(made.where);
  const sim::line which = machine_.lines().line_of(made.where);
  held_line* held = nullptr;
  if (state.marked()) {
    held = own.lines.find(which);
    displace_rivals(own, made, state, held, own.tracks());
  }
  if (!made.writes()) {
    if (held != nullptr && (held->read || held->written)) return true;
    take_room(own, made, held);
    (held != nullptr ? *held : own.lines.add(which, state)).read = true;
    ++state.readers;
    ++own.size.read;
    return true;
  }
  if (held == nullptr || !held->written) {
    take_room(own, made, held);
    if (held == nullptr) held = &own.lines.add(which, state);
    held->owned = held->written = true;
    state.writer = own.mark();
    ++own.size.written;
  }
  return save_old_contents(own, *held, made);
}

void emulator::complete(sim::thread& running, const sim::memory_access& made,
                        sim::line_state& state) {
  displace_rivals(transaction_of(running), made, state, nullptr, false);
}

// An access outside a transaction, while one is suspended, or a load that is not tracked.
bool emulator::access_plainly(transaction& own, const sim::memory_access& made,
                              sim::line_state& state) {
  const sim::line which = machine_.lines().line_of(made.where);
  const held_line* held = own.open() && state.marked() ? own.lines.find(which) : nullptr;
  bool repeatable = true;
  if (own.suspended && made.writes()) {
    // The compiler's stack slots are x86-64's, so writing them is no conflict with oneself.
    if (own.owner->stack.contains(made.where)) {
      own.suspended_stack_writes.push_back({made.where, made.where + made.size});
      repeatable = false;
    } else if (held != nullptr && (held->read || held->owned)) {
      abort(own, {.cause = abort_cause::conflict,
                  .pc = made.pc,
                  .access = made,
                  .rival = rival_kind::own_suspended_access,
                  .other = own.owner});
    }
  }
  displace_rivals(own, made, state, held, own.tracks());
  return repeatable;
}

void emulator::displace_rivals(transaction& own, const sim::memory_access& made,
                               sim::line_state& state, const held_line* held, bool speculative) {
  const auto lose = [&](transaction& loser, const transaction& holder) {
    abort(loser, {.cause = abort_cause::conflict,
                  .pc = made.pc,
                  .access = made,
                  .rival = speculative ? rival_kind::transaction : rival_kind::plain,
                  .other = holder.owner});
  };
  if (state.writer != 0 && state.writer != own.mark()) {
    transaction& writer = *transactions_[state.writer - 1U];
    const bool yields = config_.conflicts == conflict_policy::first_writer_wins && speculative &&
                        made.writes() && !writer.doomed;
    lose(yields ? own : writer, writer);
  }
  const unsigned own_reads = held != nullptr && held->read ? 1 : 0;
  if (!made.writes() || state.readers == own_reads) return;
  const sim::line which = machine_.lines().line_of(made.where);
  for_each_other([&](transaction& other) {
    if (state.readers == own_reads) return;
    const held_line* theirs = other.lines.find(which);
    if (theirs != nullptr && theirs->read) lose(other, other);
  });
}

void emulator::take_room(transaction& open, const sim::memory_access& made, const held_line* held) {
  const bool shared = config_.reads_share_write_set;
  if (shared && held != nullptr && held->read) return;
  const bool in_write_set = shared || made.writes();
  capacity_share& room = open.room(in_write_set);
  capacity_pool& pool = *room.from;
  const sim::line which = machine_.lines().line_of(made.where);
  const std::uint32_t busy = in_write_set && open.siblings_divide_writes
                                 ? machine_.threads().placement().busy_on(open.owner->core)
                                 : 1;
  if (pool.must_count_sets()) [[unlikely]]
    count_by_set(pool, in_write_set);
  if (pool.take(room, which, busy, capacity_random_)) [[likely]]
    return;

  const auto own_in_set =
      std::count_if(open.lines.begin(), open.lines.end(), [&](const held_line& each) {
        return each.takes_room(in_write_set, shared) &&
               pool.set_of(each.which) == pool.set_of(which);
      });
  overflow full = pool.explain(room, which, busy, static_cast<std::uint64_t>(own_in_set));
  full.in_write_set = in_write_set;
  full.holds_both = shared;
  abort(open, {.cause = abort_cause::capacity, .pc = made.pc, .access = made, .room = full});
}

void emulator::count_by_set(capacity_pool& crowded, bool in_write_set) {
  crowded.start_counting_sets();
  for (transaction* each : open_) {
    if (each->room(in_write_set).from != &crowded) continue;
    for (const held_line& held : each->lines) {
      if (held.takes_room(in_write_set, config_.reads_share_write_set)) crowded.count(held.which);
    }
  }
}

// True if later writes to the granule need no saving.
bool emulator::save_old_contents(transaction& open, held_line& held,
                                 const sim::memory_access& made) {
  sim::thread* host = machine_.threads().threads().owner_of(made.where);
  if (host != nullptr && host != open.owner && host->stack.contains(made.where)) [[unlikely]] {
    // The rest of the line may hold the other thread's pushes, so only these bytes are saved.
    if (made.where < host->stack_floor && host->state != sim::thread_state::finished) {
      abort(open, {.cause = abort_cause::conflict, .pc = made.pc, .access = made, .other = host});
    }
    open.log.save(made.where, made.size);
    transaction& hosting = transaction_of(*host);
    hosting.guest_mark = std::min(hosting.guest_mark, made.where);
    update_stack_watch(hosting);
    return false;
  }
  const sim::address granule = made.where & sim::htmsim_fast_path.granule_mask;
  const auto bit =
      static_cast<std::uint8_t>(1U << ((granule - machine_.lines().start_of(held.which)) / 64));
  if ((held.saved_granules & bit) == 0) open.log.save(granule, granule_size());
  held.saved_granules |= bit;
  return true;
}

void emulator::release_stack(sim::thread& running, sim::address new_top, sim::address pc,
                             bool returns) {
  transaction& own = transaction_of(running);
  if (new_top > own.guest_mark) evict_guests(own, new_top, pc);
  if (own.open() && new_top > own.stack_mark) {
    for (listener* tool : listeners_) {
      if (returns) tool->frame_returned(own);
    }
    own_returned_frames(own, new_top, pc);
  }
  update_stack_watch(own);
  machine_.refresh_watches();
}

void emulator::own_returned_frames(transaction& open, sim::address new_top, sim::address pc) {
  keep_suspended_writes(open);
  const sim::address bottom = open.stack_mark - (open.frames_returned ? 0 : sim::red_zone);
  for (sim::address at = bottom & sim::htmsim_fast_path.granule_mask; at < new_top;
       at += granule_size()) {
    probe(at);
    const sim::memory_access write{at, static_cast<std::uint32_t>(granule_size()),
                                   sim::access_kind::write, false, pc};
    const sim::line which = machine_.lines().line_of(at);
    sim::line_state& state = machine_.lines().at(at);
    held_line* held = state.marked() ? open.lines.find(which) : nullptr;
    displace_rivals(open, write, state, held, open.tracks());
    if (held == nullptr) held = &open.lines.add(which, state);
    held->owned = true;
    state.writer = open.mark();
    save_old_contents(open, *held, write);
  }
  open.stack_mark = new_top;
  open.frames_returned = true;
}

// The thread is leaving frames that other threads' transactions have written. Its next push would
// abort them on hardware.
void emulator::evict_guests(transaction& host, sim::address new_top, sim::address pc) {
  host.guest_mark = sim::unlimited;
  for_each_other([&](transaction& guest) {
    sim::address lowest = sim::unlimited;
    for (const auto& entry : guest.log.entries()) {
      if (host.owner->stack.contains(entry.where)) lowest = std::min(lowest, entry.where);
    }
    if (lowest >= new_top) {
      host.guest_mark = std::min(host.guest_mark, lowest);
      return;
    }
    abort(guest, {.cause = abort_cause::conflict,
                  .pc = pc,
                  .access = {lowest, 1, sim::access_kind::write, false, pc},
                  .other = guest.owner});
  });
}

void emulator::update_stack_watch(const transaction& of) {
  of.owner->stack_watch = std::min(of.guest_mark, of.open() ? of.stack_mark : sim::unlimited);
}

}  // namespace htmsim::emulator
