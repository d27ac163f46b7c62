// Harris's lock-free sorted list, in Michael's form ("High performance dynamic lock-free hash
// tables and list-based sets"). A mark on a node's link erases it. A search unlinks each marked
// node that it meets, and never passes through one, so two guards are enough.
#pragma once

#include <memory>

#include <htmsim/schemes/reclaimer.hpp>
#include <htmsim/workloads/structures/cheap_copy.hpp>

namespace htmsim {

// It is one word, as a hash map has many, so its owner passes in the scheme and calls clear().
//
// Each CAS releases and each load acquires, so a thread that reaches a node sees it whole, and the
// thread that retires a node has seen every step of its removal.
template <class Key, class Value, reclaimer Scheme>
class sorted_chain {
 public:
  struct node : Scheme::node {
    const Key key;
    concurrent_ptr<node> next;
    [[no_unique_address]] const Value value;

    node(const Key& given, Value held) : key(given), value(std::move(held)) {}
  };
  using guard = guard_ptr<node, Scheme>;
  using participant = typename Scheme::participant;

  // Empty if the key is absent.
  guard find(participant& self, const Key& key) {
    position at(self);
    if (!seek(self, key, at)) at.current.reset();
    return std::move(at.current);
  }

  // Gives whether the key was absent. Leaves the key's node in `entry` if that is given, which
  // takes a third guard.
  bool insert(Scheme& shared, participant& self, const Key& key, Value value,
              guard* entry = nullptr) {
    const auto dispose = [&shared](node* unused) { shared.dispose(unused); };
    std::unique_ptr<node, decltype(dispose)> fresh(nullptr, dispose);
    position at(self);
    for (; !seek(self, key, at); check::count("restarts")) {
      if (!fresh) {
        fresh.reset(self.template create<node>(0, key, std::move(value)));  // NOLINT: only once
        if (entry != nullptr) entry->acquire_new(fresh.get());
      }
      fresh->next.store(at.current.value(), std::memory_order_relaxed);
      if (swing(*at.link, at.current.value(), fresh.get())) return fresh.release() != nullptr;
    }
    if (entry != nullptr) *entry = std::move(at.current);
    return false;
  }

  // Gives whether the key was present.
  bool erase(participant& self, const Key& key) {
    for (position at(self); seek(self, key, at); check::count("restarts")) {
      if (!swing(at.current->next, at.next, {at.next.get(), 1})) continue;
      if (!unlink(at)) seek(self, key, at);
      return true;
    }
    return false;
  }

  // These three are for when no operation is running. One that has stopped for good is allowed.

  template <class Visitor>
  void for_each(Visitor visit) const {
    for (auto at = head_.load(); at; at = at->next.load()) {
      if (at->next.load().mark() == 0) visit(at->key, at->value);
    }
  }
  [[nodiscard]] bool is_sorted() const {
    for (auto at = head_.load(); at; at = at->next.load()) {
      if (const auto next = at->next.load(); next && !(at->key < next->key)) return false;
    }
    return true;
  }
  void clear(Scheme& shared) {
    for (node* at = head_.load().get(); at != nullptr;) {
      shared.dispose(std::exchange(at, at->next.load().get()));
    }
    head_.store({}, std::memory_order_relaxed);
  }

 private:
  struct position {
    concurrent_ptr<node>* link = nullptr;  // the head, or in `previous`
    guard previous;
    guard current;
    marked_ptr<node> next;

    explicit position(participant& self) : previous(self), current(self) {}
  };

  enum class stop { absent, present, at_marked_node };

  // Ends at the first node whose key is not less, and gives whether it is equal. A search may be
  // abandoned, so it breaks off where a node is to be retired, and another goes on from there.
  bool seek(participant& self, const Key& key, position& at) {
    for (bool goes_on = false;; goes_on = true) {
      const stop reason = self.search([&] {
        if (!std::exchange(goes_on, false)) at.link = &head_;
        std::atomic_signal_fence(std::memory_order_seq_cst);  // a second attempt starts at the head
        return walk(key, at);
      });
      if (reason != stop::at_marked_node) return reason == stop::present;
      unlink(at);
    }
  }

  // The two guards take turns, and are put back in their places only at the end.
  stop walk(cheap_copy<Key> key, position& at) {
    guard* ahead = &at.current;
    guard* behind = &at.previous;
    concurrent_ptr<node>* link = at.link;
    const auto halt = [&](stop reason, marked_ptr<node> next) {
      if (ahead != &at.current) at.previous.swap(at.current);
      at.link = link;
      at.next = next;
      return reason;
    };
    for (;;) {
      const marked_ptr<node> current = ahead->acquire(*link);
      check::stop_point();
      if (current.mark() != 0) {
        check::count("restarts");
        link = &head_;
        continue;
      }
      if (!current) return halt(stop::absent, {});
      const marked_ptr<node> next = current->next.load(std::memory_order_acquire);
      if (next.mark() != 0) return halt(stop::at_marked_node, next);
      if (!(current->key < key))
        return halt(key < current->key ? stop::absent : stop::present, next);
      link = &current->next;
      std::swap(behind, ahead);
    }
  }

  static bool unlink(position& at) {
    if (!swing(*at.link, at.current.value(), at.next.get())) return false;
    at.current.retire();
    return true;
  }

  static bool swing(concurrent_ptr<node>& link, marked_ptr<node> from, marked_ptr<node> to) {
    return link.compare_exchange_strong(from, to, std::memory_order_acq_rel);
  }

  concurrent_ptr<node> head_;
};

}  // namespace htmsim
