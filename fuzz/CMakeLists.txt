# The header of checks, <htmsim/fuzz/checks.hpp>. It needs nothing else, and exposes nothing else.
htmsim_header_library(checks)
file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/include/checks/htmsim/fuzz)
file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/checks.hpp
  ${PROJECT_BINARY_DIR}/include/checks/htmsim/fuzz/checks.hpp SYMBOLIC)
target_include_directories(htmsim_checks INTERFACE $<BUILD_INTERFACE:${PROJECT_BINARY_DIR}/include/checks>)
if(NOT HTMSIM_SIMULATOR)
  return()
endif()
configure_file(checks.hpp ${htmsim_private_dir}/include/htmsim/fuzz/checks.hpp COPYONLY)

# The fuzzer's part in the simulated process.
file(GLOB strategies CONFIGURE_DEPENDS strategies/*.cpp)
htmsim_library(htmsim_fuzz OBJECT ${strategies}
  choices.cpp declaration_desk.cpp enumerator.cpp follower.cpp memory_view.cpp narrator.cpp
  referee.cpp run_director.cpp sampler.cpp worker.cpp
  checkers/heap_checker.cpp checkers/history.cpp checkers/leaks.cpp)
htmsim_expose(htmsim_fuzz PUBLIC fuzz)
htmsim_runtime_part(htmsim_fuzz)
target_link_libraries(htmsim_fuzz PUBLIC htmsim_emulator)

# Its part in the `htmsim` command.
htmsim_library(htmsim_shrinker STATIC shrinker.cpp)
htmsim_expose(htmsim_shrinker PUBLIC fuzz)
target_link_libraries(htmsim_shrinker PUBLIC htmsim_machines)
