// A hash table's bucket: a word that points to an unsorted array of keys, and that can be frozen so
// that the keys never change again. Its counter shows changes that were made to the array in place.
#pragma once

#include <atomic>
#include <memory>

#include <htmsim/schemes/parts/short_address.hpp>

namespace htmsim {

// Its keys follow it in memory. They are atomic because a transaction may change them under a
// reader, whose acquiring loads keep its second look at the bucket's counter after them.
template <class Key, class Base>
struct key_array : Base {
  static_assert(std::atomic<Key>::is_always_lock_free && alignof(std::atomic<Key>) <= 8);
  static constexpr std::uint32_t absent = UINT32_MAX;

  std::atomic<std::uint32_t> used{0};
  const std::uint32_t capacity;

  explicit key_array(std::uint32_t room) : capacity(room) {
    std::uninitialized_value_construct_n(&slot(0), room);
  }

  std::atomic<Key>& slot(std::uint32_t index) {
    return reinterpret_cast<std::atomic<Key>*>(this + 1)[index];
  }
  Key key(std::uint32_t index) { return slot(index).load(std::memory_order_acquire); }
  [[nodiscard]] std::uint32_t size() const { return used.load(std::memory_order_acquire); }

  std::uint32_t find(Key wanted) {
    for (std::uint32_t index = 0, count = size(); index < count; ++index) {
      if (key(index) == wanted) return index;
    }
    return absent;
  }

  // These two are for an array that is not yet shared.
  void append(const Key& added) {
    const std::uint32_t count = used.load(std::memory_order_relaxed);
    slot(count).store(added, std::memory_order_relaxed);
    used.store(count + 1, std::memory_order_relaxed);
  }
  template <class Predicate>
  void append_from(key_array& source, std::uint32_t count, Predicate wanted) {
    std::uint32_t filled = used.load(std::memory_order_relaxed);
    for (std::uint32_t index = 0; index < count; ++index) {
      const Key each = source.key(index);
      if (wanted(each)) slot(filled++).store(each, std::memory_order_relaxed);
    }
    used.store(filled, std::memory_order_relaxed);
  }
};

// The counter never wraps: when it is spent, the next update copies the array.
template <class Array>
class freezable_set {
 public:
  freezable_set() = default;
  explicit freezable_set(Array* keys) : bits_(short_address(keys)) {}

  [[nodiscard]] Array* keys() const {
    return reinterpret_cast<Array*>(bits_ & address_mask & ~frozen_bit);
  }
  [[nodiscard]] bool is_frozen() const { return (bits_ & frozen_bit) != 0; }
  [[nodiscard]] bool can_count() const { return (bits_ | address_mask) != UINT64_MAX; }
  [[nodiscard]] freezable_set counted() const { return with(bits_ + address_mask + 1); }
  explicit operator bool() const { return bits_ != 0; }
  friend bool operator==(freezable_set, freezable_set) = default;

  // Gives the keys that the bucket will hold for good.
  static Array& freeze(std::atomic<freezable_set>& bucket) {
    freezable_set seen = bucket.load();
    while (!seen.is_frozen() &&
           !bucket.compare_exchange_weak(seen, with(seen.bits_ | frozen_bit))) {
    }
    return *seen.keys();
  }

 private:
  static constexpr std::uint64_t frozen_bit = 1;

  static freezable_set with(std::uint64_t bits) {
    freezable_set made;
    made.bits_ = bits;
    return made;
  }

  std::uint64_t bits_ = 0;
};

}  // namespace htmsim
