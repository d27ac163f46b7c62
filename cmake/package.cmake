# The Debian package, which the target `package` builds.
set(CPACK_GENERATOR DEB)
set(CPACK_SOURCE_GENERATOR "")
set(CPACK_PACKAGE_VERSION ${PROJECT_VERSION})
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "simulator and fuzzer for hardware transactional memory")
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
"htmsim runs Intel RTM and POWER8 transactional programs on a deterministic
simulated machine, and searches them for bugs that need a delayed, crashed or
aborted thread. It comes with a header-only C++ library of memory reclamation
schemes and concurrent data structures.")
set(CPACK_STRIP_FILES ON)
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
  OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
set(CPACK_PRE_BUILD_SCRIPTS ${CMAKE_CURRENT_LIST_DIR}/compress_pages.cmake)

set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_MAINTAINER htmsim CACHE STRING "The Maintainer field of the Debian package")
# dpkg-shlibdeps adds the shared libraries that the programs load.
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "cmake (>= 3.25)")
if(HTMSIM_SIMULATOR)
  # The wrappers run these.
  set(CPACK_DEBIAN_PACKAGE_DEPENDS "binutils, g++ (>= 4:12)")
  string(APPEND CPACK_DEBIAN_PACKAGE_SUGGESTS ", bash-completion, clang, gdb")
endif()
include(CPack)
