// Both reclaimer interfaces, for a scheme that protects everything between two points in time.
#pragma once

#include <htmsim/schemes/reclaimer.hpp>
#include <htmsim/schemes/transactional_reclaimer.hpp>

namespace htmsim {

// `Derived` has enter() and leave(), which are called for the outermost region only.
template <class Derived>
class region_participant : public transactional_participant {
 public:
  using ticket = bool;  // whether the guard holds a region open

  void enter_region() {
    if (depth_++ == 0) static_cast<Derived*>(this)->enter();
  }
  void leave_region() {
    if (--depth_ == 0) static_cast<Derived*>(this)->leave();
  }

  template <class Node>
  marked_ptr<Node> protect(ticket& entered, const concurrent_ptr<Node>& link) {
    if (!entered) {
      enter_region();
      entered = true;
    }
    return link.load(std::memory_order_acquire);  // pairs with the store that linked the node
  }
  void release(ticket& entered) {
    if (std::exchange(entered, false)) leave_region();
  }

  void begin_operation(const anchors& /*held*/) { enter_region(); }
  void end_operation() { leave_region(); }

 protected:
  [[nodiscard]] bool in_region() const { return depth_ > 0; }

 private:
  std::size_t depth_ = 0;
};

}  // namespace htmsim
