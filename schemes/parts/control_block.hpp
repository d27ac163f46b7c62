// What all counted and transactional pointers to one object share: its count and its state.
#pragma once

#include <atomic>
#include <cstdint>
#include <utility>

namespace htmsim::detail {

class control_block {
 public:
  // An atomic_counted_ptr weighs this much in the count, and any other owner weighs 1.
  static constexpr std::int64_t link_weight = std::int64_t{1} << 32U;

  // Aborts the transaction that this thread's tx_ptrs rely on, if there is one. A thread's own
  // writes do not, so it calls this before it destroys an object.
  static inline thread_local void (*abort_borrowers)() = nullptr;

  void* object = nullptr;
  control_block* owner = this;  // differs only in the block that stands in for an aliasing pointer

  control_block() = default;
  control_block(const control_block&) = delete;
  control_block& operator=(const control_block&) = delete;

  void add(std::int64_t weight = 1) { count_.fetch_add(weight, std::memory_order_relaxed); }
  // Each release pairs with the last, so every use of the object comes before its destruction.
  void release(std::int64_t weight = 1) {
    if (count_.fetch_sub(weight, std::memory_order_acq_rel) == weight) expire();
  }

  // These three are for inside a transaction, where nothing needs an atomic instruction.
  void watch() const { static_cast<void>(state_.load(std::memory_order_relaxed)); }
  void add_in_transaction() { count_.store(count() + 1, std::memory_order_relaxed); }
  void release_in_transaction() {
    count() == 1 ? release() : count_.store(count() - 1, std::memory_order_relaxed);
  }

  [[nodiscard]] long use_count() const {
    const std::int64_t weight = count();
    const std::int64_t links = (weight + link_weight / 2) / link_weight;
    return links + weight - links * link_weight;
  }

 protected:
  virtual ~control_block() = default;

 private:
  enum class state : std::uint8_t { alive, expired };

  [[nodiscard]] std::int64_t count() const { return count_.load(std::memory_order_relaxed); }

  // What a destructor lets go of waits until it returns, so a chain of any length takes one frame.
  [[gnu::noinline]] void expire() {
    if (abort_borrowers != nullptr) abort_borrowers();
    state_.store(state::expired, std::memory_order_release);  // aborts the watchers
    next_expired_ = std::exchange(expired_, this);
    if (std::exchange(destroying_, true)) return;
    while (expired_ != nullptr) delete std::exchange(expired_, expired_->next_expired_);
    destroying_ = false;
  }

  static inline thread_local constinit control_block* expired_ = nullptr;
  static inline thread_local constinit bool destroying_ = false;

  std::atomic<std::int64_t> count_{1};
  std::atomic<state> state_{state::alive};
  control_block* next_expired_ = nullptr;
};

inline void* untyped(const volatile void* object) { return const_cast<void*>(object); }

template <class T>
struct block_with_object final : control_block {
  T value;

  template <class... Arguments>
  explicit block_with_object(Arguments&&... arguments)
      : value(std::forward<Arguments>(arguments)...) {
    object = untyped(__builtin_addressof(value));
  }
};

template <class T, class Deleter>
struct block_with_deleter final : control_block {
  T* target;
  [[no_unique_address]] Deleter deleter;

  block_with_deleter(T* given, Deleter&& how) : target(given), deleter(std::move(how)) {
    object = untyped(given);
  }
  ~block_with_deleter() override { deleter(target); }
};

// Gives an aliasing pointer a single address, for an atomic_counted_ptr. It takes over one count.
struct alias_block final : control_block {
  alias_block(void* alias, control_block* real) {
    object = alias;
    owner = real;
  }
  ~alias_block() override {
    if (owner != nullptr) owner->release();
  }
};

}  // namespace htmsim::detail
