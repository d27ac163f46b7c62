// The room for one kind of footprint, read or written.
//
// Two limits apply. The hard one is a set-associative array, which a core's transactions may share.
// The soft one stands for replacement that is not true LRU: real caches evict a transaction's line
// well before they are full, so each transaction draws its own limit around the usable size.
//
// No set can be full while a pool has fewer lines than a set has ways, so until then only the lines
// are counted.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <utility>
#include <vector>

#include <htmsim/htm_backends/emulator/abort_event.hpp>
#include <htmsim/htm_backends/emulator/config.hpp>
#include <htmsim/sim/random.hpp>

namespace htmsim::emulator {

class capacity_model {
 public:
  struct pool {
    std::uint64_t lines = 0;
    bool counts_sets = false;              // until it is empty again
    std::vector<std::uint32_t> occupancy;  // of each set
  };

  // One transaction's part of a pool.
  struct share {
    pool* from = nullptr;
    std::uint64_t lines = 0;
    std::uint64_t soft_limit = 0;  // zero until it is drawn
  };

  capacity_model(const set_config& config, std::uint64_t line_size, std::size_t pools,
                 sim::generator& random)
      : lines_(config.capacity / line_size),
        ways_(lines_ == 0 ? sim::unlimited : (config.ways == 0 ? lines_ : config.ways)),
        sets_(lines_ == 0 ? 1 : lines_ / ways_),
        usable_(config.usable.of(lines_)),
        spread_(std::min(config.spread.of(lines_), usable_)),
        plenty_(lines_ == 0 ? sim::unlimited : usable_ - spread_),
        pools_(pools),
        random_(random) {}

  share open(std::size_t pool_index) { return {&pools_[pool_index]}; }

  // If so, the caller must start the counting before it takes room, and count the pool's lines.
  [[nodiscard]] bool must_count_sets(const share& own) const {
    return own.from->lines >= ways_ && !own.from->counts_sets && sets_ > 1;
  }
  void start_counting_sets(pool& crowded) const {
    crowded.counts_sets = true;
    crowded.occupancy.resize(sets_);
  }

  [[nodiscard]] std::uint64_t set_of(sim::line which) const {
    const std::uint64_t key = sim::number(which);
    return (sets_ & (sets_ - 1)) == 0 ? key & (sets_ - 1) : key % sets_;
  }

  // Takes room for the line. `busy_threads` divide the soft limit among them.
  bool take(share& own, sim::line which, std::uint32_t busy_threads) {
    const std::uint64_t demand = demand_of(own, busy_threads);
    return (demand <= plenty_ || demand <= soft_limit_of(own)) && take_way(own, which);
  }

  // The same for a thread alone, but only while the soft limit cannot matter.
  bool take_if_plenty(share& own, sim::line which) const {
    return demand_of(own, 1) <= plenty_ && take_way(own, which);
  }

  void give_back(share& own, sim::line which) const {
    pool& from = *own.from;
    if (from.counts_sets) --from.occupancy[set_of(which)];
    if (--from.lines == 0) from.counts_sets = false;
    --own.lines;
  }

  // For a pool that does not count sets.
  static void give_back_all(share& own) { own.from->lines -= std::exchange(own.lines, 0); }

  // Why `take` has just failed. `own_in_set` is how many lines of that set the transaction holds.
  [[nodiscard]] overflow explain(const share& own, sim::line which, std::uint32_t busy_threads,
                                 std::uint64_t own_in_set) const {
    const std::uint64_t in_set =
        own.from->counts_sets ? own.from->occupancy[set_of(which)] : own.from->lines;
    if (in_set >= ways_) {
      return {.set = sets_ == 1 ? overflow::whole : set_of(which),
              .sets = sets_,
              .limit = ways_,
              .sibling_lines = in_set - own_in_set};
    }
    return {.limit = own.soft_limit / busy_threads,
            .sibling_lines = busy_threads > 1 ? 0 : own.from->lines - own.lines,
            .busy_threads = busy_threads};
  }

 private:
  bool take_way(share& own, sim::line which) const {
    pool& from = *own.from;
    if (from.counts_sets) {
      std::uint32_t& in_set = from.occupancy[set_of(which)];
      if (in_set >= ways_) return false;
      ++in_set;
    } else if (from.lines >= ways_) {
      return false;
    }
    ++from.lines;
    ++own.lines;
    return true;
  }

  static std::uint64_t demand_of(const share& own, std::uint32_t busy_threads) {
    return busy_threads > 1 ? (own.lines + 1) * busy_threads : own.from->lines + 1;
  }

  // A bell curve, from counting random bits, that ends five deviations from its centre.
  std::uint64_t soft_limit_of(share& own) {
    constexpr std::int64_t reach = 20;
    if (own.soft_limit == 0) {
      const auto offset =
          std::clamp<std::int64_t>(std::popcount(random_.next()) - 32, -reach, reach);
      own.soft_limit =
          usable_ - spread_ + spread_ * static_cast<std::uint64_t>(offset + reach) / reach;
    }
    return own.soft_limit;
  }

  std::uint64_t lines_;
  std::uint64_t ways_;
  std::uint64_t sets_;
  std::uint64_t usable_;
  std::uint64_t spread_;
  std::uint64_t plenty_;  // the demand up to which the soft limit cannot matter
  std::vector<pool> pools_;
  sim::generator& random_;
};

}  // namespace htmsim::emulator
