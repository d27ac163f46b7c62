// Holds threads for a long time at chosen instructions, while the others run on.
//
// It chooses among instructions rather than steps, so a line that runs once is as likely as one in
// a hot loop. A stall lasts until no other thread can work, or for a random number of points.
#include <vector>

#include <htmsim/fuzz/strategies/strategy.hpp>

namespace htmsim::fuzz {
namespace {

class stall final : public strategy {
 public:
  explicit stall(const strategy_context& context)
      : random_(context.random),
        points_(context.typical.points),
        salt_(random_.next()),
        // From one to eight instructions are chosen, on average.
        rarity_(std::max<std::uint64_t>(context.typical.sites >> random_.below(4), 2)),
        visits_per_stall_(std::uint64_t{1} << random_.below(3)),
        stalls_left_(random_.below(3) == 0 ? sim::unlimited : 1 + random_.below(3)),
        mean_turn_(random_.below(2) == 0 ? sim::unlimited : 32) {}

  actor& pick(const choice& point) override {
    if (point.current_can_run && stalls_left_ > 0 &&
        sim::generator::mix(point.current.next.pc ^ salt_) % rarity_ == 0 &&
        random_.below(visits_per_stall_) == 0) {
      --stalls_left_;
      held_ += point.current.held_until == 0 ? 1 : 0;
      point.current.held_until =
          random_.below(2) == 0 ? sim::unlimited : point.number + 1 + random_.below(points_ + 1);
    }
    if (held_ == 0) return stay_or_move(point, point.candidates, mean_turn_, random_);
    free_.clear();
    for (actor* each : point.candidates) {
      // A stall that runs out resumes at once, wherever the others are.
      if (each->held_until != 0 && each->held_until <= point.number) return release(*each);
      if (each->held_until == 0) free_.push_back(each);
    }
    if (free_.empty()) return release(any_of(point.candidates, random_));
    return stay_or_move(point, free_, mean_turn_, random_);
  }

 private:
  actor& release(actor& held) {
    --held_;
    held.held_until = 0;
    return held;
  }

  sim::generator& random_;
  std::uint64_t points_;
  std::uint64_t salt_;
  std::uint64_t rarity_;
  std::uint64_t visits_per_stall_;
  std::uint64_t stalls_left_;
  std::uint64_t mean_turn_;
  std::size_t held_ = 0;
  std::vector<actor*> free_;
};

}  // namespace

std::unique_ptr<strategy> make_stall(const strategy_context& context) {
  return std::make_unique<stall>(context);
}

}  // namespace htmsim::fuzz
