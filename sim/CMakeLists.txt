# What the programs on the host share.
htmsim_library(htmsim_host STATIC
  host/elf_file.cpp host/files.cpp host/process.cpp host/settings_file.cpp host/text.cpp
  host/values.cpp)
htmsim_expose(htmsim_host PUBLIC sim)
target_link_libraries(htmsim_host PUBLIC fmt::fmt PRIVATE PkgConfig::libelf PkgConfig::tomlplusplus)

# The compiler wrappers and the assembler pass.
htmsim_library(htmsim_toolchain STATIC
  toolchain/compiler_flags.cpp toolchain/encoding.cpp toolchain/listing.cpp
  toolchain/pure_functions.cpp toolchain/rewriter.cpp toolchain/sections.cpp toolchain/sites.cpp
  x86_64/decoder.cpp x86_64/hook_text.cpp)
target_link_libraries(htmsim_toolchain PUBLIC htmsim_host PRIVATE ${zydis_library})

htmsim_program(htmsim_as ${htmsim_private_dir} as toolchain/assembler_main.cpp)
htmsim_program(htmsim_cc ${htmsim_bin_dir} htmsim-cc toolchain/compiler_main.cpp)
target_link_libraries(htmsim_as PRIVATE htmsim_toolchain)
target_link_libraries(htmsim_cc PRIVATE htmsim_toolchain)
file(CREATE_LINK htmsim-cc ${htmsim_bin_dir}/htmsim-c++ SYMBOLIC)
# For builds that name their compiler outright.
file(MAKE_DIRECTORY ${htmsim_private_dir}/stand-ins)
foreach(name cc c++ gcc g++ clang clang++)
  file(CREATE_LINK ../../../bin/htmsim-cc ${htmsim_private_dir}/stand-ins/${name} SYMBOLIC)
endforeach()

# The machine.
htmsim_library(htmsim_sim OBJECT
  code_map.cpp ending.cpp fiber.cpp heap.cpp layout.cpp machine.cpp machine_calls.cpp
  machine_directed.cpp machine_endings.cpp machine_spins.cpp mappings.cpp own_memory.cpp
  processors.cpp rewinder.cpp scheduler.cpp spinners.cpp thread_table.cpp
  posix/affinity.cpp posix/allocation.cpp posix/clocks.cpp posix/counting.cpp posix/descriptors.cpp
  posix/faults.cpp posix/interval_timer.cpp posix/keys.cpp posix/long_jumps.cpp posix/mutex.cpp
  posix/process.cpp posix/rwlock.cpp posix/signals.cpp posix/system_calls.cpp posix/threads.cpp
  x86_64/cpuid.cpp x86_64/hooks.S x86_64/registers.cpp x86_64/slow_path.cpp
  x86_64/thread_storage.cpp)
# A wide load of counters that were just stored one by one stalls the processor.
target_compile_options(htmsim_sim PUBLIC $<$<COMPILE_LANG_AND_ID:CXX,GNU>:-fno-tree-slp-vectorize>)
htmsim_expose(htmsim_sim PUBLIC sim)
htmsim_runtime_part(htmsim_sim)
target_link_libraries(htmsim_sim PUBLIC Boost::context)

# The object that every wrapped program and library is linked with.
htmsim_library(htmsim_module OBJECT x86_64/module.c)
target_compile_options(htmsim_module PRIVATE -fPIC)
add_custom_command(OUTPUT ${htmsim_private_dir}/module.o
  COMMAND ${CMAKE_COMMAND} -E copy $<TARGET_OBJECTS:htmsim_module> ${htmsim_private_dir}/module.o
  DEPENDS $<TARGET_OBJECTS:htmsim_module> htmsim_module)
add_custom_target(htmsim_module_copy ALL DEPENDS ${htmsim_private_dir}/module.o)

# Instrumented versions of library functions. Each __wrap_NAME in it replaces NAME for the program.
set(wrapping_sources support/math.cpp support/memory.cpp)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${wrapping_sources})
foreach(source IN LISTS wrapping_sources)
  file(READ ${source} text)
  string(REGEX MATCHALL "__wrap_[a-z_]+" names "${text}")
  list(APPEND wrapped ${names})
endforeach()
list(REMOVE_DUPLICATES wrapped)
list(TRANSFORM wrapped REPLACE "^__wrap_(.*)" "-Wl,--wrap=\\1")
list(JOIN wrapped "\n" wrapped)
file(CONFIGURE OUTPUT ${htmsim_private_dir}/wrapped_functions CONTENT "${wrapped}\n")

htmsim_library(htmsim_support SHARED ${wrapping_sources}
  support/atomics.cpp support/hashing.cpp support/list.cpp support/once.cpp support/random.cpp
  support/strings.cpp
  support/tree.cpp)
htmsim_instrument(htmsim_support)
target_compile_options(htmsim_support PRIVATE -O2 -U_FORTIFY_SOURCE)
set_property(SOURCE support/memory.cpp APPEND PROPERTY COMPILE_OPTIONS -fno-builtin
  $<$<CXX_COMPILER_ID:GNU>:-fno-tree-loop-distribute-patterns>)
target_link_libraries(htmsim_support PRIVATE htmsim_module)
target_link_options(htmsim_support PRIVATE LINKER:-Bsymbolic-functions LINKER:-z,now
  @${htmsim_private_dir}/wrapped_functions)
set_target_properties(htmsim_support PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${htmsim_private_dir})
