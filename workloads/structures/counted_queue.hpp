// Michael and Scott's lock-free queue on counted pointers, with the lookup of "Transactional
// Pointers", section 5. The counts reclaim its nodes, and rule out ABA.
#pragma once

#include <optional>

#include <htmsim/schemes/spin_lock.hpp>
#include <htmsim/schemes/tx_ptr.hpp>

namespace htmsim {

// `Value` needs a default constructor, for the first dummy node, and `==`.
template <class Value, htm::backend Backend = htm::automatic>
class counted_queue {
 public:
  counted_queue() : head_(make_counted<node>()), tail_(head_.load()) {}

  void push(const Value& value) {
    const counted_ptr<node> fresh = make_counted<node>(value);
    for (;;) {
      counted_ptr<node> last = tail_.load();
      counted_ptr<node> next;
      const bool linked = last->next.compare_exchange_strong(next, fresh);
      check::stop_point();
      tail_.compare_exchange_strong(last, linked ? fresh : next);
      if (linked) return;
    }
  }

  // The head may pass the tail, whose count keeps the nodes between them alive.
  std::optional<Value> pop() {
    for (counted_ptr<node> dummy = head_.load();;) {
      const counted_ptr<node> first = dummy->next.load();
      check::stop_point();
      if (!first) return std::nullopt;
      if (head_.compare_exchange_strong(dummy, first)) return first->value;
    }
  }

  // Both lookups find a value that is in the queue throughout, and none that never is meanwhile.
  [[nodiscard]] bool contains(const Value& value) const { return find(head_.load(), value); }
  [[nodiscard]] bool contains(const Value& value, unsigned hops_per_transaction) const {
    return find(tx_ptr<node, Backend>(head_, hops_per_transaction), value);
  }

  // From the oldest.
  template <class Visitor>
  void for_each(Visitor visit) const {
    for (counted_ptr<node> at = head_.load(); (at = at->next);) visit(at->value);
  }

 private:
  struct node {
    const Value value{};
    atomic_counted_ptr<node> next;

    node() = default;
    explicit node(const Value& given) : value(given) {}
  };

  template <class Pointer>
  static bool find(Pointer at, const Value& value) {
    check::stop_point();
    while (advance(at)) {
      if (at->value == value) return true;
    }
    return false;
  }
  static bool advance(tx_ptr<node, Backend>& at) { return bool(at = at->next); }
  static bool advance(counted_ptr<node>& at) { return bool(at = at->next.load_final()); }

  alignas(line_padding) atomic_counted_ptr<node> head_;
  alignas(line_padding) atomic_counted_ptr<node> tail_;
};

}  // namespace htmsim
