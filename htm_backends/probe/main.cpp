// htmsim-probe: says whether this host has usable HTM, and measures it. `htmsim probe` runs this
// program, which also stands alone where the simulator does not build.
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <cstring>
#include <filesystem>
#include <map>
#include <stdexcept>

#include <htmsim/htm_backends/diagnosis.hpp>

#include "survey.hpp"

namespace {

using namespace htmsim;
namespace fs = std::filesystem;

constexpr const char* usage =
    R"(Says whether this host has usable HTM, and prints its machine profile if so.

Usage: htmsim-probe [OPTIONS]

  --backend auto|rtm|power8   The instructions to try (auto)
  --out FILE                  Write the profile here as well
  --json FILE                 Write the findings as JSON; - is standard output
)";

using options = std::map<std::string, std::string>;

[[noreturn]] void refuse_to_write(const std::string& path) {
  throw std::invalid_argument("cannot write '" + path + "': " + std::strerror(errno));
}

options read_options(std::vector<std::string> words) {
  options chosen = {{"--backend", "auto"}, {"--out", ""}, {"--json", ""}};
  for (std::size_t at = 0; at < words.size(); ++at) {
    const std::size_t equals = words[at].find('=');
    const std::string name = words[at].substr(0, equals);
    if (!chosen.contains(name))
      throw std::invalid_argument("unknown flag '" + name + "'; see --help");
    if (equals == std::string::npos && at + 1 == words.size())
      throw std::invalid_argument(name + " needs a value");
    const std::string& value = chosen[name] =
        equals == std::string::npos ? words[++at] : words[at].substr(equals + 1);
    if (name != "--backend" && access((fs::path(value).parent_path() / ".").c_str(), F_OK) != 0)
      refuse_to_write(value);
  }
  if (!chosen["--out"].empty() && chosen["--out"] == chosen["--json"])
    throw std::invalid_argument("--out and --json name the same file");
  return chosen;
}

// A file is replaced in one step. A device or a link is written through.
void write_output(const std::string& path, const std::string& contents) {
  const fs::file_status old = fs::symlink_status(path);
  const bool is_replaced = path != "-" && (!fs::exists(old) || fs::is_regular_file(old));
  const std::string draft = is_replaced ? path + ".tmp" + std::to_string(getpid()) : path;
  std::FILE* file = path == "-" ? stdout : std::fopen(draft.c_str(), "w");
  if (file == nullptr) refuse_to_write(path);
  const bool is_written = std::fputs(contents.c_str(), file) >= 0 &&
                          (file == stdout ? std::fflush(file) : std::fclose(file)) == 0;
  if (is_written && (!is_replaced || std::rename(draft.c_str(), path.c_str()) == 0)) return;
  if (is_replaced) std::remove(draft.c_str());
  refuse_to_write(path);
}

template <htm::backend Backend>
probe::findings probe_with(const std::string& name) {
  const htm::availability claim = htm::diagnose<Backend>();
  probe::findings found{name, claim.available, std::string(claim.reason), "no-htm"};
  const probe::topology processors = probe::topology::of_this_host();
  probe::add_topology(processors, found);
  found.keys.push_back({"htm", claim.available ? "true" : "false", probe::source::measured, ""});
  if (claim.available) probe::survey(probe::transactions_of<Backend>(), processors, found);
  return found;
}

probe::findings probe_host(const std::string& backend) {
  if (backend == "rtm") return probe_with<htm::rtm>(backend);
  if (backend == "power8") return probe_with<htm::power8>(backend);
  if (backend != "auto")
    throw std::invalid_argument("unknown backend '" + backend +
                                "'; the choices are auto, rtm, power8");
#ifdef __powerpc64__
  probe::findings found = probe_host("power8");
#else
  probe::findings found = probe_host("rtm");
#endif
  if (!found.available) found.backend = "none";
  return found;
}

int run(const std::vector<std::string>& words) {
  if (!words.empty() && (words[0] == "--help" || words[0] == "-h"))
    return std::fputs(usage, stdout) < 0;
  options chosen = read_options(words);
  const probe::findings found = probe_host(chosen["--backend"]);
  if (chosen["--json"] != "-" && chosen["--out"] != "-")
    write_output("-", found.available ? found.profile() : found.verdict() + "\n");
  if (!chosen["--out"].empty()) write_output(chosen["--out"], found.profile());
  if (!chosen["--json"].empty()) write_output(chosen["--json"], found.json());
  return 0;
}

}  // namespace

int main(int argc, char** argv) {
  try {
    return run({argv + 1, argv + argc});
  } catch (const std::exception& error) {
    std::fprintf(stderr, "htmsim-probe: error: %s\n", error.what());
    return dynamic_cast<const std::invalid_argument*>(&error) != nullptr ? 2 : 3;
  }
}
