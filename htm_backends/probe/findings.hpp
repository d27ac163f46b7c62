// What the probe learnt, as a machine profile and as JSON.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace htmsim::probe {

enum class source {
  measured,
  bound,     // measured, but the true value may be larger
  reported,  // by the system
  assumed,
};

// Values are in the syntax that TOML and JSON share.
std::string number(double value, int decimals = 0);
std::string in_quotes(std::string_view text);

struct machine_key {
  std::string name;
  std::string value;
  source from;
  std::string note;
};

// Behaviour that no key sets directly, and by which the emulator can therefore be judged.
struct observation {
  std::string name;
  std::string value;
};

struct findings {
  std::string backend;
  bool available = false;
  std::string reason;
  std::string base;  // the shipped machine that gives every other key
  std::vector<machine_key> keys;
  std::vector<observation> observations;

  [[nodiscard]] std::string verdict() const;
  [[nodiscard]] std::string profile() const;
  [[nodiscard]] std::string json() const;
};

}  // namespace htmsim::probe
