# These use a copy that was installed and then moved. scripts/test-package runs most of them on the
# Debian package too.
if(NOT HTMSIM_INSTALL)
  return()
endif()
set(prefix "${CMAKE_CURRENT_BINARY_DIR}/moved prefix")
add_dependencies(tests htmsim_man_page)
add_test(NAME install.into_a_prefix_that_is_then_moved COMMAND bash -ec [[
  rm -rf first "$2"; "$0" --install "$1" --prefix "$PWD/first" >/dev/null; mv first "$2"]]
  ${CMAKE_COMMAND} ${PROJECT_BINARY_DIR} ${prefix})
set_tests_properties(install.into_a_prefix_that_is_then_moved PROPERTIES FIXTURES_SETUP prefix)

set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS cases)
file(STRINGS cases cases REGEX "^case_")
list(TRANSFORM cases REPLACE "^case_([a-z_]+).*" "\\1")
foreach(name IN LISTS cases)
  add_test(NAME install.${name} COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/cases ${prefix} ${PROJECT_BINARY_DIR} ${name})
  set_tests_properties(install.${name} PROPERTIES FIXTURES_REQUIRED prefix)
endforeach()

# Never built: this tells scripts/lint how the consumer's files are compiled.
add_library(consumer_sources OBJECT EXCLUDE_FROM_ALL consumer/count.cpp consumer/counter/increment.cpp)
target_compile_definitions(consumer_sources PRIVATE STEP=1 ORDER=__ATOMIC_SEQ_CST)
