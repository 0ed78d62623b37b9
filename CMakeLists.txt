cmake_minimum_required(VERSION 3.25)
project(lsfem VERSION 0.1.0 DESCRIPTION "Least-squares spectral and finite elements" LANGUAGES C CXX)

option(LSFEM_NATIVE "Optimise for the processor that builds" ON)
option(LSFEM_MODULE "Build the compiled part of the Python package" OFF)
set(LSFEM_PYTHON_FOLDER lib/python3/dist-packages CACHE STRING "Where under the prefix the Python package goes")
option(LSFEM_TESTS "Build the tests" ON)
option(LSFEM_UNITY "Compile each layer as one file" ON)
option(LSFEM_WERROR "Treat warnings as errors" OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(optimised -O2 -ftree-vectorize -DNDEBUG)
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  list(APPEND optimised -fpeel-loops)
  list(JOIN optimised " " CMAKE_CXX_FLAGS_RELEASE)  # runs like -O3, and builds sooner
endif()
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(CMAKE_INSTALL_RPATH_USE_LINK_PATH ON)  # for a PETSc of the user's own

include(GNUInstallDirs)
include(cmake/dependencies.cmake)

set(warnings -Wall -Wextra $<$<BOOL:${LSFEM_WERROR}>:-Werror>)
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_CXX_COMPILER_VERSION MATCHES "^12")
  # False alarms in this version's own std::string, std::vector and AVX-512 headers (GCC bugs 105329, 105593).
  list(APPEND warnings -Wno-restrict -Wno-stringop-overflow -Wno-free-nonheap-object -Wno-init-self)
endif()

# All the code. Only the tests link to it directly.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*.cpp)
list(FILTER sources EXCLUDE REGEX "/src/python/[^/]*$")
add_library(lsfem-objects OBJECT ${sources})
set_target_properties(lsfem-objects PROPERTIES POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden
  VISIBILITY_INLINES_HIDDEN ON)
# Each layer is compiled as one file, which parses and instantiates its headers once and so halves the build.
set_target_properties(lsfem-objects PROPERTIES UNITY_BUILD ${LSFEM_UNITY} UNITY_BUILD_MODE GROUP)
foreach(source ${sources})
  cmake_path(GET source PARENT_PATH folder)
  cmake_path(GET folder FILENAME layer)
  set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${layer})
endforeach()
# The library finds the converter of mesh formats from its own folder, in the build and in an installation.
file(CREATE_LINK ${PROJECT_SOURCE_DIR}/scripts/lsfem ${PROJECT_BINARY_DIR}/lsfem-package SYMBOLIC)
cmake_path(ABSOLUTE_PATH LSFEM_PYTHON_FOLDER BASE_DIRECTORY ${CMAKE_INSTALL_PREFIX} OUTPUT_VARIABLE python_folder)
file(RELATIVE_PATH to_package ${CMAKE_INSTALL_FULL_LIBDIR} ${python_folder}/lsfem)
set_source_files_properties(src/mesh_io/converter.cpp PROPERTIES SKIP_PRECOMPILE_HEADERS ON
  COMPILE_DEFINITIONS "LSFEM_BUILT_PACKAGE=\"lsfem-package\";LSFEM_INSTALLED_PACKAGE=\"${to_package}\"")
target_include_directories(lsfem-objects PUBLIC include src)
target_compile_features(lsfem-objects PUBLIC cxx_std_20)
target_compile_definitions(lsfem-objects PUBLIC EIGEN_USE_BLAS LSFEM_VERSION="${PROJECT_VERSION}")
# The width of a SIMD pack follows from these, so everything that includes headers from src/ needs them.
target_compile_options(lsfem-objects
  PUBLIC ${warnings} -fno-math-errno -ffp-contract=fast $<$<BOOL:${LSFEM_NATIVE}>:-march=native>
  PRIVATE "$<$<CONFIG:>:${optimised}>")
target_precompile_headers(lsfem-objects PRIVATE <Eigen/Core> <fmt/format.h> <petscksp.h> <algorithm> <chrono>
  <functional> <map> <memory> <optional> <set> <span>)
target_link_libraries(lsfem-objects PUBLIC PkgConfig::LSFEM_PETSC PkgConfig::LSFEM_LIBRARIES MPI::MPI_CXX HDF5::HDF5
  LAPACK::LAPACK Eigen3::Eigen fmt::fmt nlohmann_json::nlohmann_json ${CMAKE_DL_LIBS})

# Shared, with only the public names visible, so that our Eigen and our instruction set stay apart from the user's.
add_library(lsfem SHARED)
add_library(lsfem::lsfem ALIAS lsfem)
set_target_properties(lsfem PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
target_include_directories(lsfem INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_features(lsfem INTERFACE cxx_std_20)
target_link_libraries(lsfem PUBLIC MPI::MPI_CXX PRIVATE lsfem-objects)

if(NOT PROJECT_IS_TOP_LEVEL)
  return()
endif()

file(MAKE_DIRECTORY ${CMAKE_RUNTIME_OUTPUT_DIRECTORY})
file(CREATE_LINK ${PROJECT_SOURCE_DIR}/scripts/lsfem-plot ${CMAKE_RUNTIME_OUTPUT_DIRECTORY}/lsfem-plot SYMBOLIC)
file(GLOB driver_sources CONFIGURE_DEPENDS problems/*.cpp)
foreach(source ${driver_sources})
  get_filename_component(name ${source} NAME_WE)
  add_executable(lsfem-${name} ${source})
  target_compile_options(lsfem-${name} PRIVATE ${warnings})
  target_link_libraries(lsfem-${name} PRIVATE lsfem::lsfem)
  list(APPEND drivers lsfem-${name})
endforeach()
add_custom_target(lsfem-drivers DEPENDS ${drivers})
if(LSFEM_MODULE)
  add_subdirectory(src/python python)
endif()
include(cmake/install.cmake)

if(LSFEM_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
