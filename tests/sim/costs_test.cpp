// The cost model's mechanisms.
#include "support/commands.hpp"

namespace htmsim::test {
namespace {

using costs = workspace;

TEST_F(costs, of_one_thread) { expect_all_cases("costs"); }

TEST_F(costs, of_a_contended_line) {
  for (const char* name : {"one_counter_does_not_scale", "contended_transactions_make_progress"})
    EXPECT_THAT(simulate(std::string("costs given_cores_") + name, "--machine skylake"),
                Succeeded());
}

}  // namespace
}  // namespace htmsim::test
