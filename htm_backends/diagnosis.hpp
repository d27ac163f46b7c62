// Why a backend is unavailable, for a person to read. `detect` asks only the CPU, which cannot tell
// a missing feature from one that Linux has hidden. This also reads the kernel's settings.
#pragma once

#include <fstream>
#include <sstream>
#include <string>
#include <type_traits>

#include <htmsim/htm_backends/automatic.hpp>

namespace htmsim::htm {

struct kernel_settings {
  std::string command_line;     // /proc/cmdline
  std::string tsx_async_abort;  // that file of /sys/devices/system/cpu/vulnerabilities
  bool on_intel = false;        // elsewhere `tsx=off` does nothing

  static kernel_settings of_this_host() {
    kernel_settings found;
    // A simulated machine does not run the host's kernel.
#ifndef __HTMSIM__
    std::getline(std::ifstream("/proc/cmdline"), found.command_line);
    std::getline(std::ifstream("/sys/devices/system/cpu/vulnerabilities/tsx_async_abort"),
                 found.tsx_async_abort);
#ifdef __x86_64__
    found.on_intel = __builtin_cpu_is("intel") != 0;
#endif
#endif
    return found;
  }

  // The last one counts, and what follows "--" is not the kernel's.
  [[nodiscard]] std::string value_of(const std::string& name) const {
    std::istringstream words(command_line);
    std::string value;
    for (std::string word; words >> word && word != "--";) {
      if (word.starts_with(name + "=")) value = word.substr(name.size() + 1);
    }
    return value;
  }
};

// `found` is what rtm::detect gave. No kernel setting undoes microcode's, so that reason stands.
inline availability explain_rtm(availability found, const kernel_settings& kernel) {
  if (found.available || found.reason == decode_rtm_features(0, ~0U).reason) return found;
  if (kernel.tsx_async_abort.find("TSX disabled") != std::string::npos)
    return {false, "a kernel setting: Linux has disabled TSX; boot with tsx=on"};
  if (kernel.on_intel && kernel.value_of("tsx") == "off")
    return {false, "a kernel setting: Linux was booted with tsx=off, which hides any RTM"};
  return found;
}

inline availability explain_power8(availability found, const kernel_settings& kernel) {
  if (found.available || kernel.value_of("ppc_tm") != "off") return found;
  return {false, "a kernel setting: Linux was booted with ppc_tm=off"};
}

// `Backend::detect`, with the fullest reason. For `automatic`, that of the host's own kind of HTM.
template <backend Backend>
availability diagnose() {
#ifdef __powerpc64__
  using native = power8;
  constexpr auto explain = explain_power8;
#else
  using native = rtm;
  constexpr auto explain = explain_rtm;
#endif
  const availability found = Backend::detect();
  const bool is_native = std::is_same_v<Backend, native> || std::is_same_v<Backend, automatic>;
  return is_native && !found.available ? explain(found, kernel_settings::of_this_host()) : found;
}

}  // namespace htmsim::htm
