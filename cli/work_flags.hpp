// The WORK flags, and the settings that they make. They need no simulator, so the native benchmark
// has them too.
#pragma once

#include <map>

#include <htmsim/cli/command.hpp>
#include <htmsim/workloads/catalogue.hpp>

namespace htmsim::cli {

using typed_flags = std::map<std::string, std::string>;  // by name, without the dashes

class work_flags {
 public:
  // Every workload's flags. They refer to this object, which must then stay where it is.
  std::vector<option> options(workloads::defaults shown = workloads::defaults::usual);

  [[nodiscard]] const typed_flags& given() const { return given_; }
  [[nodiscard]] bool any_given() const { return !given_.empty(); }

 private:
  typed_flags given_;
};

words workload_names();
const workloads::workload& find_workload(const std::string& name);

// One flag's value, in the one form that a workload's program reads. Throws if it is bad.
std::string checked_work_value(const workloads::workload& chosen, const std::string& name,
                               const std::string& text);

// With the defaults filled in. Throws if a flag is bad, or if the flags do not agree.
workloads::settings settings_for(const workloads::workload& chosen, const typed_flags& typed,
                                 workloads::defaults scale);

}  // namespace htmsim::cli
