// The collector of the schemes in which threads publish the nodes that they use, and a scan frees
// the rest (Michael, "Hazard pointers"). They differ only in how a thread publishes.
#pragma once

#include <algorithm>
#include <functional>
#include <vector>

#include <htmsim/schemes/parts/registry.hpp>
#include <htmsim/schemes/parts/retired_list.hpp>

namespace htmsim {

using node_addresses = std::vector<const retirable*>;

// Frees the nodes that no record's `published` holds.
template <class Retired, class Record>
void reclaim_unpublished(Retired& nodes, registry<Record>& records) {
  node_addresses in_use;
  records.for_each([&](Record& each) { each.published.read_into(in_use); });
  std::sort(in_use.begin(), in_use.end(), std::less());
  nodes.reclaim_unless([&](const retirable* retired) {
    return std::binary_search(in_use.begin(), in_use.end(), retired, std::less());
  });
}

// `Published` is one thread's pointers. Its `read_into(node_addresses&)` is called by other
// threads. `Retired` holds its nodes until a scan.
template <class Published, class Retired = retired_list>
class scanning_scheme : public basic_scheme {
 public:
  explicit scanning_scheme(const scheme_options& options = {})
      : threshold_(std::max<std::size_t>(options.threshold, 1)),
        per_pointer_(options.threshold_per_pointer) {}

  // A scan keeps only published nodes, and a thread adds at most the threshold before the next.
  [[nodiscard]] std::size_t unreclaimed_limit(std::size_t threads,
                                              std::size_t pointers_each) const {
    return threads * (threshold_ + threads * pointers_each);
  }

 protected:
  struct record {
    alignas(line_padding) Published published;
    alignas(line_padding) Retired retired;
    std::size_t since_scan = 0;
  };

  // One thread's place in the scheme.
  class member {
   public:
    explicit member(scanning_scheme& shared) : shared_(shared), own_(shared.records_.claim()) {}
    ~member() {
      shared_.collect(own_);
      shared_.records_.release(own_, !own_.retired.empty());
    }
    member(const member&) = delete;
    member& operator=(const member&) = delete;

    void retire(retirable* unlinked) {
      check::retired(unlinked);
      own_.retired.push(unlinked);
      if (++own_.since_scan >= shared_.threshold()) shared_.collect(own_);
    }

   protected:
    Published& published() { return own_.published; }
    // For a scheme whose threshold rises with the pointers of the threads that have joined.
    void count_pointers(std::ptrdiff_t change) {
      if (shared_.per_pointer_ == 0) return;
      shared_.pointers_.fetch_add(static_cast<std::size_t>(change), std::memory_order_relaxed);
    }

   private:
    scanning_scheme& shared_;
    record& own_;
  };

  [[nodiscard]] std::size_t threshold_per_pointer() const { return per_pointer_; }

 private:
  [[nodiscard]] std::size_t threshold() const {
    if (per_pointer_ == 0) return threshold_;
    return threshold_ + per_pointer_ * pointers_.load(std::memory_order_relaxed);
  }

  void collect(record& own) {
    scan_for(own);
    // Each needs a scan of its own: its nodes may have been retired since the last one began.
    records_.collect_abandoned([this](record& left) { return scan_for(left); });
  }

  // Gives whether any node remains.
  bool scan_for(record& owner) {
    owner.since_scan = 0;
    if (owner.retired.empty()) return false;
    // Either a reader's pointer is seen below, or that reader sees the node unlinked.
    std::atomic_thread_fence(std::memory_order_seq_cst);
    reclaim_unpublished(owner.retired, records_);
    return !owner.retired.empty();
  }

  std::size_t threshold_;
  std::size_t per_pointer_;
  std::atomic<std::size_t> pointers_{0};
  registry<record> records_;
};

}  // namespace htmsim
