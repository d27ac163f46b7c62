# The workloads, compiled for the host's own threads, with counters in place of the checks.
set(HTMSIM_BENCH_FAMILIES "" CACHE STRING "The families of workloads in htmsim-bench; empty for all")

get_directory_property(bundled_families DIRECTORY .. DEFINITION bundled_families)
set(generated ${CMAKE_CURRENT_BINARY_DIR}/include)
foreach(family IN LISTS HTMSIM_BENCH_FAMILIES)
  if(NOT family IN_LIST bundled_families)
    message(FATAL_ERROR "HTMSIM_BENCH_FAMILIES has '${family}', which is none of: ${bundled_families}")
  endif()
endforeach()
if(HTMSIM_BENCH_FAMILIES)
  set(bundled_families ${HTMSIM_BENCH_FAMILIES})
endif()
write_type_list(families workloads/bundled _family)

# A family has a file to itself, as it has in the simulator, so that the two are inlined alike.
set(sources ${CMAKE_CURRENT_BINARY_DIR}/runners.cpp)
foreach(family IN LISTS bundled_families)
  file(CONFIGURE OUTPUT ${family}.cpp CONTENT [[
#include <htmsim/workloads/bundled/@family@.hpp>
using namespace htmsim::workloads;
family_runner @family@_runner = run_family<@family@_family>;
]] @ONLY)
  list(APPEND sources ${CMAKE_CURRENT_BINARY_DIR}/${family}.cpp)
  string(APPEND lookups "extern workloads::family_runner ${family}_runner;\n")
  string(APPEND choices "  if (program == \"${family}\") return ${family}_runner;\n")
endforeach()
file(CONFIGURE OUTPUT runners.cpp CONTENT [[
#include <htmsim/workloads/native/runners.hpp>
using namespace htmsim;
@lookups@workloads::family_runner bench::runner_of(std::string_view program) {
@choices@  return nullptr;
}
]] @ONLY)
htmsim_drivers(htmsim_native ../catalogue.cpp ${sources})
target_include_directories(htmsim_native BEFORE PUBLIC ${generated})
target_compile_definitions(htmsim_native PUBLIC HTMSIM_COUNTING)
# The counters need the optimizer to look their names up, whatever the build type.
target_compile_options(htmsim_native PUBLIC $<$<NOT:$<CONFIG:Release>>:-O2>
  "SHELL:-include htmsim/workloads/native/counting.hpp")
