# The race is two libraries away from the test, in a file with settings of its own.
add_library(increment increment.cpp)
target_compile_definitions(increment PRIVATE STEP=1)
set_property(SOURCE increment.cpp PROPERTY COMPILE_DEFINITIONS ORDER=__ATOMIC_SEQ_CST)
add_library(consumer::known_only_here INTERFACE IMPORTED)
target_link_libraries(increment PRIVATE consumer::known_only_here)

add_library(counter INTERFACE)
add_library(consumer::counter ALIAS counter)
target_link_libraries(counter INTERFACE $<BUILD_INTERFACE:increment>)
