// `htmsim run` and `htmsim list`, as a user meets them.
#include <htmsim/workloads/catalogue.hpp>

#include "workloads/workload_runs.hpp"

namespace htmsim::test {
namespace {

class run : public workload_runs {
 protected:
  std::int64_t peak_with_a_crash(const std::string& work, int operations) {
    const document ran = figures(work + " --tau 16 --crash 1 --ops " + std::to_string(operations));
    EXPECT_EQ(ran.text("stops.0.reached"), "true");
    EXPECT_EQ(ran.number("operations"), operations * 3 / 4);
    return ran.number("memory.peak_unreclaimed");
  }
};

TEST_F(run, a_crash_leaves_garbage_flat_under_the_bounded_schemes) {
  for (const std::string work :
       {"htm-skiplist --scheme htm-epochs", "htm-skiplist --scheme htm-hazard",
        "htm-skiplist --scheme stacktrack", "htm-skiplist --scheme htm-refcount",
        "lockfree-skiplist --scheme hazard"}) {
    const std::int64_t small = peak_with_a_crash(work, 1200);
    EXPECT_LE(peak_with_a_crash(work, 12000), small * 5 / 4 + 4) << work;
    EXPECT_LE(small, 3 * 16 * 4) << work;
  }
}

TEST_F(run, a_crash_stops_all_freeing_under_epochs) {
  for (const std::string name : {"htm-skiplist", "lock-skiplist"}) {
    EXPECT_EQ(peak_with_a_crash(name + " --scheme epochs", 1200), 450);
    EXPECT_EQ(peak_with_a_crash(name + " --scheme epochs", 12000), 4500);
  }
}

TEST_F(run, one_live_thread_reaches_tau_times_sigma_and_no_more) {
  const document ran = figures("htm-skiplist --threads 2 --crash 0 --ops 4000 --tau 20 --sigma 3");
  EXPECT_EQ(ran.number("memory.peak_unreclaimed"), 60);
  EXPECT_EQ(ran.number("memory.bound"), 120);
}

TEST_F(run, a_cancelled_thread_wakes_restarts_and_is_right) {
  const document ran = figures("htm-skiplist --threads 2 --stall 0 --ops 2000");
  EXPECT_EQ(ran.number("cancellations"), 1);
  EXPECT_EQ(ran.number("counters.restarts"), 1);
  EXPECT_EQ(ran.number("measured.transactions.aborted.explicit"), 1);
  EXPECT_EQ(ran.number("operations"), 2000);
}

TEST_F(run, every_list_is_correct_with_no_transactions) {
  for (const workloads::workload& each : workloads::catalogue()) {
    if (!each.takes("pattern") || !each.name.ends_with("list")) continue;
    for (const std::string& name : each.usable_schemes()) {
      for (const char* flags : {"--inject-aborts 1", "--machine no-htm --stall 2",
                                "--machine no-htm --crash 0 --pattern conflicting"}) {
        const document ran = figures(each.name + " --scheme " + name +
                                     " --ops 400 --tau 4 --pattern disjoint " + flags);
        EXPECT_EQ(ran.number("transactions.committed"), 0);
        EXPECT_EQ(ran.number("fallbacks"), each.syncs[0] == "htm" ? ran.number("operations") : 0);
        EXPECT_EQ(ran.number("memory.retired"), ran.number("operations") / 2);
        EXPECT_EQ(ran.number("memory.retired"),
                  ran.number("memory.freed") + ran.number("memory.freed_at_shutdown"));
      }
    }
  }
}

TEST_F(run, partitions_adapt_to_the_machine) {
  const std::string work = "htm-list --threads 1 --ops 200 --prefill 600 ";
  const document power8 = figures(work + "--machine power8");
  EXPECT_LT(power8.real("steps_per_transaction"), 64);
  EXPECT_GT(power8.real("steps_per_transaction"), 20);
  EXPECT_EQ(power8.number("fallbacks"), 0);
  EXPECT_GT(figures(work).real("steps_per_transaction"), 200);
  EXPECT_NEAR(figures(work + "--max-partition 2").real("steps_per_transaction"), 2, 0.02);
}

TEST_F(run, a_search_can_resume_from_a_predecessor) {
  const std::string work = "htm-skiplist --scheme htm-hazard --keys 32 --updates 1 --ops 3000";
  EXPECT_GT(figures(work + " --restart-from-predecessor").number("counters.resumptions"), 0);
  EXPECT_FALSE(figures(work).has("counters.resumptions"));
}

TEST_F(run, throughput_is_operations_over_the_time_after_the_prefill) {
  const document ran = figures("htm-skiplist --ops 2000 --prefill 2000 --set frequency_mhz=1000");
  EXPECT_GT(ran.number("measured.cycles"), 2000 / 4 * 100);
  EXPECT_LT(ran.number("measured.cycles"), ran.number("cycles") / 2);
  EXPECT_NEAR(ran.real("operations_per_second"), 2000 * 1e9 / ran.real("measured.cycles"), 1);
}

TEST_F(run, the_seed_decides_everything) {
  const auto json_of = [&](const std::string& seed) {
    return shell("htmsim run htm-skiplist --keys 64 --ops 500 --json - --seed " + seed).output;
  };
  EXPECT_EQ(json_of("3"), json_of("3"));
  EXPECT_NE(document(json_of("3")).number("cycles"), document(json_of("4")).number("cycles"));
}

TEST_F(run, sizes_at_the_edges_work) {
  EXPECT_EQ(figures("htm-list --ops 0").number("operations"), 0);
  EXPECT_EQ(figures("htm-skiplist --ops 7 --threads 100").number("operations"), 7);
  EXPECT_EQ(figures("lock-skiplist --ops 50 --keys 1 --ratio 1").number("operations"), 50);
  EXPECT_EQ(figures("lockfree-skiplist --ops 50 --levels 1 --ratio 1/8").text("work.ratio"),
            "0.125");
}

TEST_F(run, bad_input_is_refused_with_its_cause) {
  const std::pair<const char*, const char*> refusals[] = {
      {"", "name a workload: htm-skiplist"},
      {"htm-skiplst", "did you mean 'htm-skiplist'"},
      {"htm-list extra", "unexpected 'extra'"},
      {"htm-list --scheme htm-epoch", "did you mean 'htm-epochs'"},
      {"htm-list --sync lock", "did you mean 'htm'"},
      {"htm-list --scheme hazard", "These can: htm-epochs, htm-hazard"},
      {"lock-skiplist --scheme hazard", "pass through unlinked nodes"},
      {"lockfree-skiplist --scheme htm-epochs", "These can: epochs, hazard"},
      {"htm-list --levels 4", "htm-list takes no --levels; these do: htm-skiplist"},
      {"htm-list --threads 0", "--threads"},
      {"htm-skiplist --levels 33", "32"},
      {"htm-skiplist --ratio 1/0", "denominator of --ratio"},
      {"htm-list --keys 8 --pattern disjoint", "go with --pattern mix"},
      {"htm-list --keys 8 --prefill 9", "--prefill cannot be more than --keys"},
      {"htm-list --restart-from-predecessor", "These do: htm-hazard"},
      {"htm-list --crash 4", "threads count from 0 to 3"},
  };
  for (const auto& [arguments, complaint] : refusals) {
    EXPECT_THAT(shell(std::string("htmsim run ") + arguments), FailedWith(2, complaint))
        << arguments;
  }
  EXPECT_THAT(shell("htmsim run htm-list --backend rtm --machine no-htm"), FailedWith(3, "CPUID"));
}

TEST_F(run, list_gives_each_workloads_schemes) {
  const result listed = htmsim("list", "");
  EXPECT_THAT(listed.output, HasSubstr("htm-epochs*"));
  EXPECT_EQ(listed.json.size("workloads"), workloads::catalogue().size());
  EXPECT_EQ(listed.json.text("workloads.2.name"), "lock-skiplist");
  EXPECT_EQ(listed.json.text("workloads.2.schemes.0"), "epochs");
  EXPECT_EQ(listed.json.text("workloads.2.syncs.0"), "lock");
}

}  // namespace
}  // namespace htmsim::test
