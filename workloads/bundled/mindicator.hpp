// The workload mindicator, driven by mbench: each thread arrives with a random value and departs.
#pragma once

#include <optional>

#include <htmsim/workloads/drivers/mindicator_history.hpp>
#include <htmsim/workloads/drivers/prefix_options.hpp>
#include <htmsim/workloads/structures/elided_mindicator.hpp>

namespace htmsim::workloads {

struct mindicator_family {
  using schemes = type_list<no_scheme>;

  static std::vector<workload> describe() {
    using type = parameter::type;
    std::vector<parameter> all = threads_and_operations("20000");
    all.insert(all.end(),
               {{"keys", type::count, "The range of values", "1024", "4", 1, 100'000'000},
                {"leaves", type::count, "A Mindicator's leaves: a power of two, and one a thread",
                 "64", "4", 2, 1U << 16U},
                {"queries", type::fraction,
                 "The chance of a checked query after each arrival and departure", "0", "0.75"}});
    return {{"mindicator",
             "tree that holds the least of the threads' values",
             "mindicator",
             "static",
             {"lockfree", "pto", "tle"},
             with_prefix_parameters(all),
             complete}};
  }

  template <class Scheme>
  static constexpr std::string_view refusal() {
    return "";
  }

  template <class Scheme>
  static void run(const settings& chosen, harness& threads) {
    const auto leaves = static_cast<unsigned>(chosen.count("leaves"));
    if (chosen.text("sync") == "tle") {
      elided_mindicator<> tree(leaves, prefix_from(chosen));
      return drive(tree, chosen, threads, false);
    }
    mindicator<> tree(leaves, prefix_from(chosen));
    drive(tree, chosen, threads, true);
  }

 private:
  static constexpr std::int32_t empty = mindicator_tree::empty;

  static void complete(const workload& /*described*/, settings& chosen, const settings& given) {
    complete_prefix(chosen, mindicator<>::paper_attempts);
    const std::uint64_t threads = chosen.count("threads");
    if (!given.has("leaves")) {
      chosen.set("leaves",
                 std::to_string(std::max(chosen.count("leaves"), std::bit_ceil(threads))));
    }
    const std::uint64_t leaves = chosen.count("leaves");
    if (leaves < threads || !std::has_single_bit(leaves)) {
      throw std::invalid_argument("--leaves must be a power of two, and at least --threads: try " +
                                  std::to_string(std::bit_ceil(std::max(leaves, threads))));
    }
  }

  // One thread's operations, declared and recorded.
  template <class Tree>
  struct user {
    Tree& tree;
    unsigned thread;
    mindicator_history* history;
    typename Tree::handle access{tree, thread};
    std::int32_t offered = empty;

    [[gnu::noinline]] void offer(std::int32_t value) {
      if (history != nullptr) history->call_offer(thread, value);
      const check::operation declared(&tree, check::other, value == empty ? -1 : value);
      value == empty ? access.depart() : access.arrive(value);
      declared.returns();
      if (history != nullptr) history->returns(thread);
      offered = value;
      check::count("operations");
    }

    // Gives whether the answer takes this thread's own value into account.
    [[gnu::noinline]] bool query() {
      if (history != nullptr) history->call_query(thread);
      const check::operation declared(&tree, check::other, -2);
      const std::int32_t least = tree.query();
      declared.returns(least == empty ? check::nothing : least);
      if (history != nullptr) history->returns(thread, least);
      return least <= offered;
    }
  };

  template <class Tree>
  static void drive(Tree& tree, const settings& chosen, harness& threads, bool lock_free) {
    const set_plan plan{.threads = static_cast<unsigned>(chosen.count("threads")),
                        .operations = chosen.count("ops"),
                        .keys = static_cast<std::uint32_t>(chosen.count("keys"))};
    const double queries = chosen.fraction("queries");
    std::optional<mindicator_history> history;
    if (queries > 0 && plan.threads <= mindicator_history::most_threads) {
      history.emplace(plan.threads, 2 * plan.share(plan.operations, 0) + 1);
    }
    std::vector<std::int32_t> last_offers(plan.threads, empty);
    std::atomic<bool> overlooked{false};
    const std::uint64_t seed = threads.seed();
    if (lock_free) check::lock_free();
    const bool all_returned = threads.run_threads(plan.threads, [&](unsigned thread) {
      user<Tree> self{tree, thread, history ? &*history : nullptr};
      random_bits random(seed, thread);
      for (std::uint64_t left = plan.share(plan.operations, thread); left > 0; --left) {
        const auto value = static_cast<std::int32_t>(random.below(plan.keys));
        const bool asks = random.chance(queries);
        if (!check::omits_next_operation()) self.offer(self.offered == empty ? value : empty);
        if (asks && !check::omits_next_operation() && !self.query()) overlooked = true;
      }
      last_offers[thread] = self.offered;
    });
    if (overlooked) throw check_failed("a query overlooked its own thread's value");
    if (all_returned && tree.query() != std::ranges::min(last_offers)) {
      throw check_failed("the root does not hold the least value that is left");
    }
    if (history && !history->is_linearizable()) {
      throw check_failed("no order of the arrivals and departures explains the queries");
    }
  }
};

}  // namespace htmsim::workloads
