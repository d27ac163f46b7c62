// A counted_ptr that threads may read and change at once, like std::atomic<std::shared_ptr>. Every
// operation is lock-free and sequentially consistent.
//
// The count is split. A reader first adds a claim to the link's own word, which keeps the block
// alive while it takes a real count, and then withdraws the claim. A writer that replaces the word
// moves its claims to the block, and their readers withdraw them there. The link's great weight
// keeps the count above zero if they get there first.
#pragma once

#include <htmsim/schemes/counted_ptr.hpp>
#include <htmsim/schemes/parts/short_address.hpp>

namespace htmsim {

template <class T>
class atomic_counted_ptr {
 public:
  using value_type = counted_ptr<T>;
  static constexpr bool is_always_lock_free = true;

  constexpr atomic_counted_ptr() noexcept = default;
  atomic_counted_ptr(value_type first) : word_(to_word(std::move(first))) {}
  ~atomic_counted_ptr() { drop(word_.load(std::memory_order_relaxed)); }
  atomic_counted_ptr(const atomic_counted_ptr&) = delete;
  atomic_counted_ptr& operator=(const atomic_counted_ptr&) = delete;

  [[nodiscard]] value_type load() const { return to_value(secure()); }
  operator value_type() const { return load(); }

  // The same with half the atomic instructions, for a link that never changes once it is set.
  [[nodiscard]] value_type load_final() const {
    block* held = block_in(word_.load());
    if (held != nullptr) held->add();
    return to_value(held);
  }

  void store(value_type desired) { drop(word_.exchange(to_word(std::move(desired)))); }
  atomic_counted_ptr& operator=(value_type desired) {
    store(std::move(desired));
    return *this;
  }

  value_type exchange(value_type desired) {
    const std::uint64_t old = word_.exchange(to_word(std::move(desired)));
    if (block_in(old) != nullptr) block_in(old)->add(1 - weight_of(old));
    return to_value(block_in(old));
  }

  // Two pointers match if they point to the same place and share an owner.
  bool compare_exchange_strong(value_type& expected, value_type desired) {
    const std::uint64_t replacement = to_word(std::move(desired));
    if (!is_alias(expected) && replace(parts::block_of(expected), replacement)) return true;
    for (;;) {
      block* held = secure();
      if (object_of(held) != expected.get() || owner_of(held) != parts::block_of(expected)) {
        expected = to_value(held);
        drop(replacement);
        return false;
      }
      const bool replaced = replace(held, replacement);
      if (held != nullptr) held->release();
      if (replaced) return true;
    }
  }
  bool compare_exchange_weak(value_type& expected, value_type desired) {
    return compare_exchange_strong(expected, std::move(desired));
  }

  // For tx_ptr: the target and its owner, with no count taken. Only a transaction may use them.
  [[nodiscard]] std::pair<T*, detail::control_block*> peek() const {
    block* seen = block_in(word_.load(std::memory_order_relaxed));
    return {object_of(seen), owner_of(seen)};
  }

 private:
  using block = detail::control_block;
  using parts = detail::counted_parts;

  static constexpr std::uint64_t one_claim = address_mask + 1;

  static block* block_in(std::uint64_t word) {
    return reinterpret_cast<block*>(word & address_mask);
  }
  static T* object_of(block* of) { return of != nullptr ? static_cast<T*>(of->object) : nullptr; }
  static block* owner_of(block* of) { return of != nullptr ? of->owner : nullptr; }
  static bool is_alias(const value_type& pointer) {
    return pointer.get() != object_of(parts::block_of(pointer));
  }

  static std::int64_t weight_of(std::uint64_t word) {
    return block::link_weight - static_cast<std::int64_t>(word / one_claim);
  }
  static void drop(std::uint64_t word) {
    if (block_in(word) != nullptr) block_in(word)->release(weight_of(word));
  }

  static std::uint64_t to_word(value_type pointer) {
    block* linked = parts::block_of(pointer);
    if (is_alias(pointer)) linked = new detail::alias_block(detail::untyped(pointer.get()), linked);
    parts::disown(pointer);
    if (linked != nullptr) linked->add(block::link_weight - 1);
    return short_address(linked);
  }

  // Takes over one count of the block.
  static value_type to_value(block* held) {
    block* owner = owner_of(held);
    value_type value = parts::adopt(object_of(held), owner);
    if (owner != held) {
      if (owner != nullptr) owner->add();
      held->release();
    }
    return value;
  }

  // Gives the linked block, with a count taken.
  block* secure() const {
    std::uint64_t seen = word_.load();
    do {
      if (seen == 0) return nullptr;
    } while (!word_.compare_exchange_weak(seen, seen + one_claim));
    block* held = block_in(seen);
    held->add();
    // If the block was replaced and linked again, any reader's claim serves as well as this one's.
    for (seen += one_claim; block_in(seen) == held && seen >= one_claim;) {
      if (word_.compare_exchange_weak(seen, seen - one_claim)) return held;
    }
    held->add(-1);
    return held;
  }

  bool replace(block* old, std::uint64_t replacement) {
    for (std::uint64_t seen = word_.load(); block_in(seen) == old;) {
      if (!word_.compare_exchange_weak(seen, replacement)) continue;
      drop(seen);
      return true;
    }
    return false;
  }

  mutable std::atomic<std::uint64_t> word_{0};
};

}  // namespace htmsim
