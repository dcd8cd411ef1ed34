# The C library, for programs that have no XS. README.md has the options.
cmake_minimum_required(VERSION 3.16)

# ESP-IDF reads a component twice: early, as a script, and then as a folder of its build.
# A component of someone else's that calls add_subdirectory on this folder gets the plain library below.
if(ESP_PLATFORM AND (CMAKE_BUILD_EARLY_EXPANSION OR COMPONENT_DIR STREQUAL CMAKE_CURRENT_LIST_DIR))
  idf_component_register(SRC_DIRS kernels optional spake2p INCLUDE_DIRS include PRIV_INCLUDE_DIRS kernels)
  # ESP-IDF's default is -Og, and constant time is checked only at -O2 and -Os.
  if(NOT CONFIG_COMPILER_OPTIMIZATION_SIZE)
    target_compile_options(${COMPONENT_LIB} PRIVATE -O2)
  endif()
  return()
endif()

project(xs_pake VERSION 0.1.0 DESCRIPTION "SPAKE2+ and its primitives, in constant time and without allocation" LANGUAGES C)
include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

option(XS_PAKE_SUITES "Add the kernels that the default suite does without" ON)
option(XS_PAKE_EXAMPLE "Build the examples, which need an operating system" ON)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE RelWithDebInfo)
endif()
add_compile_options(-Wall -Wextra -Werror -ffunction-sections -fdata-sections)

file(GLOB sources CONFIGURE_DEPENDS kernels/*.c spake2p/*.c)
if(XS_PAKE_SUITES)
  file(GLOB more CONFIGURE_DEPENDS optional/*.c)
  list(APPEND sources ${more})
endif()
add_library(xs_pake ${sources})
add_library(xs_pake::xs_pake ALIAS xs_pake)
target_include_directories(xs_pake
  PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>
  PRIVATE kernels)
if(BUILD_SHARED_LIBS)
  # Callers hold the structures, so a change to the size of one needs a new SOVERSION.
  set_target_properties(xs_pake PROPERTIES
    VERSION ${PROJECT_VERSION} SOVERSION 0 C_VISIBILITY_PRESET hidden DEFINE_SYMBOL XSP_EXPORT)
  if(CMAKE_SYSTEM_NAME STREQUAL Linux)
    # Binding a symbol at its first call would save the registers, secrets and all, deeper than the stack is wiped.
    target_link_options(xs_pake PRIVATE LINKER:-z,now)
  endif()
endif()

install(TARGETS xs_pake EXPORT xs_pake)
install(FILES include/xs_pake.h include/xs_pake_spake2p.h include/xs_pake_suites.h include/xs_pake_srp.h TYPE INCLUDE)

# Inside another project the target may inherit that project's libraries, and CMake would then refuse to export it.
if(CMAKE_SOURCE_DIR STREQUAL CMAKE_CURRENT_SOURCE_DIR)
  set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/xs_pake)
  install(EXPORT xs_pake NAMESPACE xs_pake:: FILE xs_pakeConfig.cmake DESTINATION ${package_folder})
  write_basic_package_version_file(xs_pakeConfigVersion.cmake COMPATIBILITY SameMajorVersion)
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/xs_pakeConfigVersion.cmake DESTINATION ${package_folder})

  # The paths in xs_pake.pc start from its own folder, so they hold for `cmake --install --prefix`, and after a move.
  file(RELATIVE_PATH headers_from_libraries ${CMAKE_INSTALL_FULL_LIBDIR} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
  configure_file(xs_pake.pc.in xs_pake.pc @ONLY)
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/xs_pake.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
endif()

if(XS_PAKE_EXAMPLE)
  set(examples verifier)
  # These two need POSIX sockets.
  if(UNIX)
    list(APPEND examples server client)
  endif()
  foreach(name ${examples})
    add_executable(xs_pake_${name} example/${name}.c)
    target_link_libraries(xs_pake_${name} xs_pake)
  endforeach()
endif()
