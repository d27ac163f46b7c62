# The transaction interface. It exposes these headers one by one, so that its users cannot reach
# the emulator.
htmsim_header_library(backends)
set(root ${PROJECT_BINARY_DIR}/include/backends)
file(MAKE_DIRECTORY ${root}/htmsim/htm_backends)
file(GLOB headers CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *.hpp)
foreach(header IN LISTS headers)
  file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${header} ${root}/htmsim/htm_backends/${header} SYMBOLIC)
endforeach()
target_include_directories(htmsim_backends INTERFACE $<BUILD_INTERFACE:${root}>)
target_compile_features(htmsim_backends INTERFACE cxx_std_20)

if(HTMSIM_SIMULATOR)
  add_subdirectory(emulator)
endif()
