// How many lines a transaction can read or write, and how they fall into sets.
#pragma once

#include <cstddef>
#include <functional>
#include <optional>

#include "transactions.hpp"

namespace htmsim::probe {

// `undecided`: every attempt aborted for another reason, as one that outlasts the timer's tick
// does.
enum class verdict { commits, overflows, undecided };

// The largest number up to `most` that passes, and one that fails, which is `most + 1` if none did.
// Above 65,536 the two may be up to 2% apart.
struct bracket {
  std::size_t passes = 0;
  std::size_t fails = 0;
};
bracket find_edge(std::size_t most, const std::function<bool(std::size_t)>& passes);

// The number of consecutive lines at which half of all transactions overflow.
struct limit {
  double lines = 0;
  double deviation = 0;    // between one transaction's limit and the next
  bool is_reached = true;  // otherwise `lines` is the most that was seen to commit
  bool is_timed_out = false;
};

struct geometry {
  std::size_t sets = 0;
  std::size_t ways = 0;
};

class capacity_gauge {
 public:
  static constexpr std::size_t most_lines = std::size_t{1} << 20U;

  capacity_gauge(const transactions& run, arena& memory, std::size_t line_size, bool writing)
      : run_(run), memory_(memory), line_size_(line_size), writing_(writing) {}

  limit find_limit();
  // Empty if no stride makes lines compete: they are fully associative, or placed by a hash.
  std::optional<geometry> find_geometry(const limit& consecutive);

  // Of the transactions that commit or overflow. `read_first` more lines are read before the rest.
  double commit_share(std::size_t lines, int trials, std::size_t read_first = 0);
  htm::status attempt(std::size_t lines, std::size_t stride = 1, std::size_t read_first = 0);

 private:
  // Strides are in lines.
  verdict decide(std::size_t lines, std::size_t stride = 1, std::size_t read_first = 0);
  bool ever_fits(std::size_t lines, std::size_t stride);
  std::size_t most_that_fit(std::size_t stride, std::size_t most);
  limit climb_around(std::size_t start);

  const transactions& run_;
  arena& memory_;
  std::size_t line_size_;
  bool writing_;
};

}  // namespace htmsim::probe
