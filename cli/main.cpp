// The `htmsim` command.
#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <exception>

#include <htmsim/commands.hpp>
#include <htmsim/sim/host/files.hpp>
#include <htmsim/sim/host/process.hpp>

namespace {

using namespace htmsim;

// A wrapped program that is started directly comes here with --started-as, and takes its flags
// from the environment.
cli::words with_options_from_environment(cli::words arguments) {
  const char* options = std::getenv("HTMSIM_OPTIONS");
  if (options != nullptr && arguments.size() > 1 && arguments[1] == "--started-as") {
    const cli::words added = host::split_words(options);
    arguments.insert(arguments.begin() + 1, added.begin(), added.end());
  }
  return arguments;
}

}  // namespace

int main(int argc, char** argv) {
  try {
    return cli::dispatch(cli::all_commands(),
                         with_options_from_environment({argv + 1, argv + argc}));
  } catch (const std::exception& error) {
    std::fprintf(stderr, "htmsim: error: %s\n", error.what());
    const auto* refusal = dynamic_cast<const host::input_error*>(&error);
    return refusal != nullptr ? refusal->status() : 2;
  }
}
