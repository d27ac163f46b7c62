// Runs the pointer benchmarks, and checks that no pointer sees a destroyed object.
#include <htmsim/workloads/drivers/pointer_driver.hpp>

#include <algorithm>
#include <optional>

#include <htmsim/workloads/drivers/set_plan.hpp>
#include <htmsim/workloads/drivers/value_ledger.hpp>
#include <htmsim/workloads/structures/counted_queue.hpp>

namespace htmsim::workloads {
namespace {

// It holds its slot's number until it is destroyed.
struct payload {
  volatile std::int64_t slot;
  std::atomic<bool> state{false};  // stands for the field that the paper's destructor writes

  explicit payload(std::int64_t given) : slot(given) {}
  ~payload() { slot = -1; }
};

struct pointer_plan : set_plan {
  unsigned batch;

  explicit pointer_plan(const settings& chosen)
      : set_plan{.threads = static_cast<unsigned>(chosen.count("threads")),
                 .operations = chosen.count("ops")},
        batch(static_cast<unsigned>(chosen.count("batch"))) {
    if (chosen.has("updates")) updates = chosen.fraction("updates");
  }
};

// Makes and destroys `copies` pointers. The first outlives the rest, and so holds their batch open.
template <class Pointer>
[[gnu::noinline]] bool churn(const counted_ptr<payload>& source, std::uint64_t copies) {
  const Pointer first(source);  // NOLINT(performance-unnecessary-copy-initialization)
  bool intact = first->slot == 0;
  while (--copies > 0) intact &= Pointer(source)->slot == 0;
  return intact;
}

// Section 4.2's function: it copies each pointer, and works on the objects while all the copies
// live.
template <class Pointer, class Slot, bool WritesState = false>
[[gnu::noinline]] bool use_briefly(const Slot* slots, const std::uint32_t* picks, unsigned count,
                                   unsigned work) {
  const Pointer copy(slots[*picks]);
  check::stop_point();
  bool intact =
      count == 1 || use_briefly<Pointer, Slot, WritesState>(slots, picks + 1, count - 1, work);
  payload& object = *copy;
  for (const std::int64_t due = *picks; work > 0; --work) intact &= object.slot == due;
  if constexpr (WritesState) object.state.store(true, std::memory_order_relaxed);
  return intact;
}

template <class Slot>
void run_short_lived(const settings& chosen, harness& threads, bool transactional) {
  const pointer_plan plan(chosen);
  const auto work = static_cast<unsigned>(chosen.count("work"));
  const auto size = static_cast<std::uint32_t>(chosen.count("pointers"));
  std::vector<Slot> slots(size);
  for (std::uint32_t index = 0; index < size; ++index) slots[index] = make_counted<payload>(index);
  const auto use = !transactional               ? use_briefly<counted_ptr<payload>, Slot>
                   : chosen.flag("write-state") ? use_briefly<tx_ptr<payload>, Slot, true>
                                                : use_briefly<tx_ptr<payload>, Slot>;
  std::atomic<bool> damaged{false};
  const std::uint64_t seed = threads.seed();
  check::lock_free();
  const bool all_returned = threads.run_threads(plan.threads, [&](unsigned thread) {
    random_bits random(seed, thread);
    std::uint32_t picks[largest_pointer_batch];
    for (std::uint64_t left = plan.share(plan.operations, thread); left > 0; --left) {
      std::generate_n(picks, plan.batch, [&] { return random.below(size); });
      const bool replaces = random.chance(plan.updates);
      if (check::omits_next_operation()) continue;
      const check::operation declared(&slots, check::other, picks[0]);
      if (replaces) slots[picks[0]] = make_counted<payload>(picks[0]);
      if (!replaces && !use(slots.data(), picks, plan.batch, work)) damaged = true;
      check::stop_point();
      declared.returns();
      check::count("operations");
    }
  });
  if (damaged) throw check_failed("a pointer led to a destroyed object");
  for (const Slot& each : slots) {
    if (all_returned && counted_ptr<payload>(each).use_count() != 2)
      throw check_failed("a count was left wrong");
  }
}

// The queue's operations, declared and entered in the books.
struct queue_user {
  counted_queue<std::int64_t>& queue;
  value_ledger::account& books;

  void push(std::int64_t value) {
    books.begin_push(value);
    const check::operation declared(&queue, check::queue_push, value);
    queue.push(value);
    declared.returns();
    books.end_push();
  }
  std::optional<std::int64_t> pop() {
    books.begin_pop();
    const check::operation declared(&queue, check::queue_pop);
    const std::optional<std::int64_t> value = queue.pop();
    declared.returns(value.value_or(check::nothing));
    books.end_pop(value);
    return value;
  }
  // With no hops, it uses counted pointers.
  bool contains(std::int64_t value, unsigned hops) {
    const check::operation declared(&queue, check::other, value);
    const bool found = hops > 0 ? queue.contains(value, hops) : queue.contains(value);
    check::stop_point();
    declared.returns(found ? 1 : 0);
    return found;
  }
};

}  // namespace

void run_pointer_churn(const settings& chosen, harness& threads, bool transactional) {
  const pointer_plan plan(chosen);
  const counted_ptr<payload> source = make_counted<payload>(0);
  const auto copy = transactional ? churn<tx_ptr<payload>> : churn<counted_ptr<payload>>;
  std::atomic<bool> damaged{false};
  threads.seed();
  check::lock_free();
  const bool all_returned = threads.run_threads(plan.threads, [&](unsigned thread) {
    for (std::uint64_t left = plan.share(plan.operations, thread); left > 0;) {
      const std::uint64_t copies = std::min<std::uint64_t>(left, plan.batch);
      left -= copies;
      if (check::omits_next_operation()) continue;
      const check::operation declared(&source, check::other);
      if (!copy(source, copies)) damaged = true;
      check::stop_point();
      declared.returns();
      check::count("operations", copies);
    }
  });
  if (damaged) throw check_failed("a pointer led to a destroyed object");
  if (all_returned && source.use_count() != 1) throw check_failed("a count was left wrong");
}

// The paper's array never changes. One that does needs atomic slots, which cost more to copy from.
void run_short_lived_pointers(const settings& chosen, harness& threads, bool transactional) {
  (chosen.fraction("updates") > 0
       ? run_short_lived<atomic_counted_ptr<payload>>
       : run_short_lived<counted_ptr<payload>>)(chosen, threads, transactional);
}

// The prefill is 0, 1, 2 and so on, and later values are above those. Half the lookups are for a
// prefilled value, which must be found if it is still there at the end, and half for one that is
// never pushed.
void run_pointer_queue(const settings& chosen, harness& threads, bool transactional) {
  const pointer_plan plan(chosen);
  const auto prefill = static_cast<std::uint32_t>(chosen.count("prefill"));
  const unsigned hops = transactional ? plan.batch : 0;
  value_ledger books(plan.threads, plan.share(plan.operations, 0));
  counted_queue<std::int64_t> queue;
  std::vector<std::int64_t> highest_missed(plan.threads, -1);
  std::atomic<bool> invented{false};
  const std::uint64_t seed = threads.seed();
  check::lock_free();
  queue_user outside{queue, books.of_main()};
  for (std::int64_t value = 0; value < prefill; ++value) outside.push(value);
  threads.run_threads(plan.threads, [&](unsigned thread) {
    queue_user user{queue, books.of(thread)};
    random_bits random(seed, thread);
    for (std::uint64_t done = 0; done < plan.share(plan.operations, thread); ++done) {
      const bool updates = random.chance(plan.updates);
      const bool heads = random.below(2) == 0;
      const std::int64_t wanted = heads && prefill > 0 ? std::int64_t{random.below(prefill)} : -1;
      if (check::omits_next_operation()) continue;
      if (updates) {
        heads ? user.push(prefill + done * plan.threads + thread) : void(user.pop());
      } else if (!user.contains(wanted, hops)) {
        highest_missed[thread] = std::max(highest_missed[thread], wanted);
      } else if (wanted < 0) {
        invented = true;
      }
      check::count("operations");
    }
  });
  if (invented) throw check_failed("a lookup found a value that was never pushed");
  const std::int64_t missed = std::ranges::max(highest_missed);
  while (const std::optional<std::int64_t> value = outside.pop()) {
    if (*value <= missed) throw check_failed("a lookup missed a value that was there throughout");
  }
  books.settle();
}

}  // namespace htmsim::workloads
