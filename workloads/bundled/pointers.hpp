// The workloads ptr-churn, ptr-short-lived and ptr-queue.
#pragma once

#include <htmsim/workloads/drivers/pointer_driver.hpp>
#include <htmsim/workloads/drivers/prefix_options.hpp>

namespace htmsim::workloads {

struct pointers_family {
  struct counted {
    static constexpr scheme_properties properties{
        .name = "shared-ptr", .summary = "a reference count, changed by every copy"};
  };
  struct transactional {
    static constexpr scheme_properties properties{
        .name = "tx-ptr", .summary = "a reference count, with transactions for short-lived copies"};
  };
  using schemes = type_list<counted, transactional>;

  static std::vector<workload> describe() {
    using type = parameter::type;
    const auto variant = [](const char* name, const char* summary, const char* operations,
                            const std::vector<parameter>& own) {
      std::vector<parameter> all = threads_and_operations(operations);
      all.insert(all.end(), own.begin(), own.end());
      all.push_back({"batch", type::count, "Pointers, or hops of a lookup, in one transaction", "1",
                     "2", 1, largest_pointer_batch});
      all.push_back(backend_choice());
      return workload{name, summary, "pointers", "tx-ptr", {"lockfree"}, all};
    };
    workload churn = variant("ptr-churn", "makes and destroys copies of a pointer", "100000", {});
    std::ranges::find(churn.parameters, "threads", &parameter::name)->usual = "1";
    return {
        churn,
        variant(
            "ptr-short-lived", "copies pointers from an array for the length of a call", "20000",
            {{"pointers", type::count, "Pointers in the shared array", "1000", "2", 1, 10'000'000},
             {"work", type::count, "Reads of an object while a copy lives", "100", "2", 1,
              1'000'000},
             {"write-state", type::flag,
              "Each tx-ptr writes to its object as it goes, like the paper's", "false", "false"},
             {"updates", type::fraction, "The share of calls that replace an object", "0", "0.4"}}),
        variant("ptr-queue", "lock-free queue of counted nodes, with lookups", "1000",
                {{"prefill", type::count, "Values pushed first", "1000", "3", 0, 100'000'000},
                 {"updates", type::fraction, "The share of pushes and pops", "0.4", "0.6"}})};
  }

  template <class Scheme>
  static constexpr std::string_view refusal() {
    return "";
  }

  template <class Scheme>
  static void run(const settings& chosen, harness& threads) {
    choose_backend(chosen.text("backend"));
    const auto driver = chosen.has("pointers")  ? run_short_lived_pointers
                        : chosen.has("prefill") ? run_pointer_queue
                                                : run_pointer_churn;
    driver(chosen, threads, std::is_same_v<Scheme, transactional>);
  }
};

}  // namespace htmsim::workloads
