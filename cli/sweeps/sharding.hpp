// Dividing a sweep or a search among hosts: --shard for one part, and --slurm for all of them.
#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>

#include <htmsim/cli/command.hpp>

namespace htmsim::cli {

inline constexpr std::uint64_t most_shards = 10'000;

struct shard {
  std::uint64_t number = 1;  // from 1
  std::uint64_t count = 1;

  // What its files are called, less their extensions.
  [[nodiscard]] std::string name() const {
    return "shard-" + std::to_string(number) + "-of-" + std::to_string(count);
  }
};

// What --slurm submits.
struct array_job {
  std::string command;  // "sweep" or "fuzz"
  words operands;
  std::filesystem::path out;
  std::string json;          // the merge's --json
  std::uint64_t pieces = 1;  // more shards than this would be idle
  bool needs_whole_nodes = false;
};

class sharding_options {
 public:
  std::optional<shard> part;
  bool uses_slurm = false;

  // The command's own options, with these added. They refer to this object, which must then stay
  // where it is, and which notes the flags that Slurm's tasks will need.
  std::vector<option> added_to(std::vector<option> own);

  // Throws host::input_error for flags that do not go together.
  void check() const;

  // Submits the shards, and a job that merges them when all have ended. Gives the exit status.
  [[nodiscard]] int submit(const array_job& job) const;

 private:
  words passed_on_;
  std::string jobs_ = "1";
  std::optional<std::uint64_t> shards_;
  words sbatch_flags_;
  bool waits_ = false;
};

}  // namespace htmsim::cli
