// The natively compiled families. CMakeLists.txt writes the definition.
#pragma once

#include <string_view>

#include <htmsim/workloads/drivers/harness.hpp>

namespace htmsim::bench {

// Takes a `workload::program`.
workloads::family_runner runner_of(std::string_view program);

}  // namespace htmsim::bench
