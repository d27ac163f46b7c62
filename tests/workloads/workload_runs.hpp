// For the suites that read a workload's figures.
#pragma once

#include "support/commands.hpp"

namespace htmsim::test {

class workload_runs : public workspace {
 protected:
  document figures(const std::string& arguments) {
    const result ran = htmsim("run", arguments);
    EXPECT_THAT(ran, Succeeded()) << arguments;
    EXPECT_EQ(ran.json.text("contents_correct"), "true") << arguments;
    return ran.json;
  }
};

}  // namespace htmsim::test
