// Transactional pointers (Carpen-Amarie, Dice, Thomas and Felber, "Transactional Pointers"): a
// short-lived copy of a counted pointer that a transaction protects, so that it takes no count. If
// the transaction aborts, the code runs again from the start of it, with counted copies.
//
// It departs from the paper where that is unsafe. The source is read inside the transaction. A
// traversal takes a count before each commit, as nothing else protects its place until the next
// transaction begins. And the last pointer of a batch to go commits, whichever came first.
#pragma once

#include <array>
#include <bit>

#include <htmsim/htm_backends/automatic.hpp>
#include <htmsim/schemes/atomic_counted_ptr.hpp>

namespace htmsim {

// The code of an abort by a thread that was about to destroy an object among its own tx_ptrs.
inline constexpr std::uint8_t last_release_code = htm::first_reserved_code + 3;

namespace detail {

// A thread's live tx_ptrs form one batch, which is all in one transaction or all counted.
//
// A commit in mid-batch must find what each member points to. That is kept in the thread's slots,
// and not in a list of the members, which can then stay in registers. A member that finds no free
// slot takes a count.
template <htm::backend Backend>
class batch_member {
 public:
  batch_member(const batch_member&) = delete;
  batch_member& operator=(const batch_member&) = delete;

 protected:
  [[gnu::always_inline]] batch_member() {
    const std::uint64_t state = state_ != 0 ? state_ : begin();
    slot_ = std::countr_one(static_cast<std::uint32_t>(state));
    state_ = state + weight();
  }
  [[gnu::always_inline]] ~batch_member() {
    control_block* const counted = has_slot() ? slots_[slot_].counted : block_;
    if (counted != nullptr && has_slot()) slots_[slot_].counted = nullptr;
    const std::uint64_t left = state_ - weight();
    state_ = left == speculating_bit ? 0 : left;
    if (left == speculating_bit) Backend::commit();
    if (counted != nullptr) counted->release();
  }

  static bool speculating() { return (state_ & speculating_bit) != 0; }
  [[nodiscard]] control_block* block() const { return block_; }

  // The caller keeps the target alive meanwhile.
  [[gnu::always_inline]] void share(control_block* target) {
    const bool borrows = has_slot() && speculating();
    if (target != nullptr) borrows ? target->watch() : target->add();
    borrows ? void(slots_[slot_].target = block_ = target) : adopt(target);
  }
  // Takes over one count.
  [[gnu::always_inline]] void adopt(control_block* target) {
    control_block* old = std::exchange(block_, target);
    if (has_slot()) old = std::exchange(slots_[slot_], {target, target}).counted;
    if (old != nullptr) old->release();
  }

  // Commits, and begins again. A batch that had fallen back gets another try.
  static void renew() {
    const std::uint64_t members = state_ & ~speculating_bit;
    if (speculating()) {
      for (auto used = static_cast<std::uint32_t>(members); used != 0; used &= used - 1)
        slots_[std::countr_zero(used)].take_count();
      state_ = members;
      Backend::commit();
    }
    state_ = members | begin();
  }

 private:
  static constexpr int slot_count = 32;
  static constexpr std::uint64_t speculating_bit = std::uint64_t{1} << 63U;

  struct slot {
    control_block* target;
    control_block* counted;  // the target, or in a transaction what it was at the start

    void take_count() {
      if (counted == target) return;
      if (target != nullptr) target->add_in_transaction();
      if (control_block* old = std::exchange(counted, target)) old->release_in_transaction();
    }
  };

  // Gives `speculating_bit`, or 0 after an abort.
  [[gnu::always_inline]] static std::uint64_t begin() {
    if (!Backend::begin().ok()) {
      check::count("fallbacks");
      return 0;
    }
    control_block::abort_borrowers = [] {
      if (speculating()) Backend::template abort<last_release_code>();
    };
    return speculating_bit;
  }

  [[nodiscard]] bool has_slot() const { return slot_ < slot_count; }
  [[nodiscard]] std::uint64_t weight() const { return std::uint64_t{1} << slot_; }

  // A bit for each slot in use, above them the number of members with none, and `speculating_bit`.
  static inline thread_local constinit std::uint64_t state_ = 0;
  static inline thread_local constinit std::array<slot, slot_count> slots_{};

  int slot_;
  control_block* block_ = nullptr;
};

}  // namespace detail

// It belongs to the thread that made it. The code that runs while one lives may be undone and run
// again, as in any transaction.
template <class T, htm::backend Backend = htm::automatic>
class tx_ptr : detail::batch_member<Backend> {
  using member = detail::batch_member<Backend>;
  using parts = detail::counted_parts;

 public:
  using element_type = T;

  // Every `hops` assignments, the transaction commits and another begins. Zero counts as one.
  [[gnu::always_inline]] explicit tx_ptr(const counted_ptr<T>& source, unsigned hops = 1)
      : hops_(hops) {
    point(source);
  }
  explicit tx_ptr(const atomic_counted_ptr<T>& source, unsigned hops = 1) : hops_(hops) {
    point(source);
  }
  tx_ptr(const tx_ptr& source) : member(), hops_(source.hops_) { point(source); }
  [[gnu::always_inline]] ~tx_ptr() = default;

  // The source may be inside the present target, as in `at = at->next`.
  tx_ptr& operator=(const counted_ptr<T>& source) { return hop(source); }
  tx_ptr& operator=(const atomic_counted_ptr<T>& source) { return hop(source); }
  tx_ptr& operator=(const tx_ptr& source) {
    if (this != &source) hop(source);
    return *this;
  }

  [[nodiscard]] T* get() const noexcept { return object_; }
  std::add_lvalue_reference_t<T> operator*() const noexcept { return *object_; }
  T* operator->() const noexcept { return object_; }
  explicit operator bool() const noexcept { return object_ != nullptr; }
  bool operator==(const tx_ptr& other) const noexcept { return object_ == other.object_; }
  bool operator==(const counted_ptr<T>& other) const noexcept { return object_ == other.get(); }
  bool operator==(std::nullptr_t) const noexcept { return object_ == nullptr; }

  // Whether its batch is in a transaction now, rather than counted.
  [[nodiscard]] bool is_transactional() const noexcept { return member::speculating(); }

  // A copy to keep, or to give to another thread.
  [[nodiscard]] counted_ptr<T> to_counted() const {
    if (this->block() != nullptr) this->block()->add();
    return parts::adopt(object_, this->block());
  }

 private:
  [[gnu::always_inline]] void point(const counted_ptr<T>& source) {
    object_ = source.get();
    this->share(parts::block_of(source));
  }
  void point(const tx_ptr& source) {
    object_ = source.get();
    this->share(source.block());
  }
  void point(const atomic_counted_ptr<T>& source) {
    if (member::speculating()) {
      const auto [object, owner] = source.peek();
      object_ = object;
      return this->share(owner);
    }
    counted_ptr<T> loaded = source.load();
    object_ = loaded.get();
    this->adopt(parts::disown(loaded));
  }

  template <class Source>
  tx_ptr& hop(const Source& source) {
    point(source);
    if (++hops_made_ >= hops_) {
      hops_made_ = 0;
      member::renew();
    }
    return *this;
  }

  T* object_ = nullptr;
  unsigned hops_;
  unsigned hops_made_ = 0;
};

}  // namespace htmsim
