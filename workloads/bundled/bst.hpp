// The workload bst.
#pragma once

#include <htmsim/workloads/drivers/fenced_epochs.hpp>
#include <htmsim/workloads/drivers/prefix_options.hpp>
#include <htmsim/workloads/structures/bst.hpp>

namespace htmsim::workloads {

struct bst_family {
  using schemes = schemes_with_fenced_epochs;

  static std::vector<workload> describe() {
    std::vector<parameter> all = with_prefix_parameters(setbench_parameters());
    all.push_back({"update-attempts", parameter::type::count,
                   "Tries of the update phase's transaction, under pto2 (16)", "", "", 1, 1000});
    return {{"bst",
             "binary search tree with descriptors and helping",
             "bst",
             "epochs",
             {"lockfree", "pto1", "pto2", "pto1+pto2"},
             all,
             complete}};
  }

  template <class Scheme>
  static constexpr std::string_view refusal() {
    return refusal_unless_epochs<Scheme>();
  }

  template <class Scheme>
  static void run(const settings& chosen, harness& threads) {
    const bst_policy policy{prefix_from(chosen), prefix_from(chosen, "update-attempts")};
    run_set<Scheme>(chosen, threads, [&](Scheme& reclamation, const set_plan& plan) {
      bst<scattered_key, Scheme> tree(reclamation, policy);
      check::lock_free();
      return drive_set(tree, plan, threads);
    });
  }

 private:
  // The driver inserts keys in order, which would make a list of this tree. So the tree orders them
  // by a hash, and takes the shape that random insertions give.
  class scattered_key {
   public:
    scattered_key(set_key key = 0) : rank_(fold(fold(key * factor) * factor)) {}
    operator set_key() const { return static_cast<set_key>(fold(fold(rank_) * inverse) * inverse); }
    bool operator<(const scattered_key& other) const { return rank_ < other.rank_; }

   private:
    static constexpr std::uint64_t factor = 0x9e3779b97f4a7c15, inverse = 0xf1de83e19937733d;
    static_assert(factor * inverse == 1);
    static std::uint64_t fold(std::uint64_t bits) { return bits ^ bits >> 32U; }  // undoes itself

    std::uint64_t rank_;
  };

  static void complete(const workload& described, settings& chosen, const settings& given) {
    complete_set(described, chosen, given);
    const std::string sync = chosen.text("sync");
    complete_attempts(chosen, "attempts", sync.starts_with("pto1"),
                      bst_policy::paper_operation_attempts);
    complete_attempts(chosen, "update-attempts", sync.ends_with("pto2"),
                      bst_policy::paper_update_attempts);
    complete_fences(chosen);
  }
};

}  // namespace htmsim::workloads
