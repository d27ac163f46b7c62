// The bundled workloads on real threads, as the benchmark compiles them. They run on
// AddressSanitizer's heap, which finds leaks and double frees, and fills what is freed.
#include <semaphore>
#include <thread>

#include <htmsim/schemes/hazard.hpp>
#include <htmsim/workloads/catalogue.hpp>
#include <htmsim/workloads/drivers/set_plan.hpp>
#include <htmsim/workloads/native/runners.hpp>
#include <htmsim/workloads/structures/lockfree_skiplist.hpp>

#include "support/cases.hpp"
#include "workloads/combinations.hpp"

using namespace htmsim;
using namespace htmsim::workloads;

// As in poisoned_heap.cpp, a search that reads a freed node goes on and faults.
extern "C" const char* __asan_default_options() {
  return "max_free_fill_size=4096:free_fill_byte=216";
}

namespace {

void run_all(const std::vector<std::string>& words, harness& threads) {
  int runs = 0;
  for (const test::combination& each : test::all_combinations()) {
    bench::runner_of(each.described->program)(each.with(words), threads);
    ++runs;
  }
  CHECK(runs >= 17);
}

// Has at most three threads at a time, so each starts and ends while others are at work.
struct relay : harness {
  bool run_threads(unsigned count, const std::function<void(unsigned)>& work) override {
    std::array<std::jthread, 3> running;
    for (unsigned index = 0; index < count; ++index) running[index % 3] = std::jthread(work, index);
    return true;
  }
};

bool passes(const set_plan& plan, const std::vector<std::vector<set_result>>& results,
            const std::vector<set_key>& contents) {
  try {
    plan.verify(results, contents);
    return true;
  } catch (const check_failed&) {
    return false;
  }
}

// Lets a test act in the middle of a search, whenever the thread compares two keys.
struct watched_key {
  static inline thread_local std::function<void(int left)> on_comparing;
  int value = 0;

  bool operator<(watched_key other) const {
    if (on_comparing) on_comparing(value);
    return value < other.value;
  }
};

}  // namespace

CASE(every_combination_is_correct) {
  harness threads;
  run_all({"ops=60000", "keys=8"}, threads);
  run_all({"ops=10000", "keys=200", "threads=1", "levels=8", "ratio=0.5", "tau=16"}, threads);
  run_all({"ops=4000", "pattern=conflicting", "threads=4"}, threads);
}

CASE(threads_come_and_go) {
  relay threads;
  run_all({"ops=30000", "keys=8", "threads=60", "tau=7"}, threads);
}

// The inserter sees the old node alive at the upper level, and gone at the lowest. If it linked the
// new one in front, the eraser's last search would stop there, and free a node that is still
// linked.
CASE(a_new_node_does_not_hide_an_erased_one) {
  using list_type = lockfree_skiplist<watched_key, hazard>;
  hazard reclamation({.threshold = 1});
  list_type list(reclamation, {.levels = 2, .ratio = 1});
  list_type::handle access(list);
  CHECK(access.insert({1}) && access.insert({5}));

  std::binary_semaphore marked(0), inserted(0);
  std::thread eraser;
  watched_key::on_comparing = [&](int left) {
    if (left != 5 || eraser.joinable()) return;
    eraser = std::thread([&] {
      watched_key::on_comparing = [&, searches = 0](int passed) mutable {
        if (passed != 1 || ++searches != 2) return;
        marked.release();
        inserted.acquire();
      };
      CHECK(list_type::handle(list).erase({5}));
    });
    marked.acquire();
  };
  CHECK(access.insert({5}));
  watched_key::on_comparing = nullptr;
  inserted.release();
  eraser.join();
  CHECK(list.is_well_formed() && access.contains({5}));
}

CASE(the_final_check_catches_errors) {
  using enum set_result;
  // Key 0 is prefilled. Then key 1 is inserted, and key 0 erased.
  const set_plan plan{set_plan::key_pattern::conflicting, 1, 2, 1};
  CHECK(passes(plan, {{yes, yes}}, {1}));
  CHECK(!passes(plan, {{yes, yes}}, {}));
  CHECK(!passes(plan, {{yes, yes}}, {0, 1}));
  CHECK(!passes(plan, {{yes, yes}}, {1, 99}));
  CHECK(!passes(plan, {{yes, no}}, {0, 1}));
  CHECK(passes(plan, {{not_done, yes}}, {}));
  CHECK(passes(plan, {{yes, pending}}, {1}) && passes(plan, {{yes, pending}}, {0, 1}));
  CHECK(!passes(plan, {{yes, pending}}, {0}));
  CHECK(!passes(plan, {{pending, not_done}}, {1}));
}
