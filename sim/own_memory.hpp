// The memory from which the runtime's own `new` takes its blocks.
#pragma once

#include <htmsim/sim/units.hpp>

namespace htmsim::sim {

// The whole pages that no block has used yet. Nothing depends on what they hold.
[[nodiscard]] address_range unused_own_memory();

}  // namespace htmsim::sim
