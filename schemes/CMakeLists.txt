# Reclamation schemes and lock elision: headers that need no simulator.
find_package(Threads REQUIRED)
htmsim_header_library(schemes)
htmsim_expose(htmsim_schemes INTERFACE schemes)
target_link_libraries(htmsim_schemes INTERFACE htmsim_backends htmsim_checks Threads::Threads)
