cmake_minimum_required(VERSION 3.25)
project(lsfem VERSION 0.1.0 DESCRIPTION "Least-squares spectral and finite elements" LANGUAGES C CXX)

option(LSFEM_NATIVE "Optimise for the processor that builds" ON)
option(LSFEM_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})
option(LSFEM_WERROR "Treat warnings as errors" OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
if(PROJECT_IS_TOP_LEVEL AND CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  set(CMAKE_CXX_FLAGS_RELEASE "-O2 -ftree-vectorize -fpeel-loops -DNDEBUG")  # runs like -O3, and builds sooner
endif()
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

file(MAKE_DIRECTORY ${CMAKE_RUNTIME_OUTPUT_DIRECTORY})

set(MPI_CXX_SKIP_MPICXX ON)
set(HDF5_PREFER_PARALLEL ON)
find_package(MPI REQUIRED COMPONENTS CXX)
find_package(PkgConfig REQUIRED)
pkg_check_modules(PETSC REQUIRED IMPORTED_TARGET PETSc>=3.18 SLEPc)
find_package(HDF5 REQUIRED COMPONENTS C)
if(NOT HDF5_IS_PARALLEL)
  message(FATAL_ERROR "lsfem needs an HDF5 that is built with MPI; set HDF5_ROOT to one")
endif()
find_package(LAPACK REQUIRED)
find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(fmt REQUIRED)
find_package(nlohmann_json REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*.cpp)
add_library(lsfem STATIC ${sources})
add_library(lsfem::lsfem ALIAS lsfem)
target_include_directories(lsfem PUBLIC src)
target_compile_features(lsfem PUBLIC cxx_std_20)
target_compile_definitions(lsfem PUBLIC EIGEN_USE_BLAS LSFEM_VERSION="${PROJECT_VERSION}")
# The width of a SIMD pack follows from these, so everything that includes our headers needs them.
target_compile_options(lsfem PUBLIC -Wall -Wextra -fno-math-errno -ffp-contract=fast
  $<$<BOOL:${LSFEM_NATIVE}>:-march=native> $<$<BOOL:${LSFEM_WERROR}>:-Werror>)
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_CXX_COMPILER_VERSION MATCHES "^12")
  # False alarms in this version's own std::string, std::vector and AVX-512 headers (GCC bugs 105329, 105593).
  target_compile_options(lsfem PUBLIC -Wno-restrict -Wno-stringop-overflow -Wno-free-nonheap-object
    -Wno-init-self)
endif()
target_precompile_headers(lsfem PRIVATE <Eigen/Core> <fmt/core.h> <petscksp.h> <algorithm> <chrono> <functional>
  <map> <memory> <optional> <set> <span>)
target_link_libraries(lsfem PUBLIC PkgConfig::PETSC MPI::MPI_CXX HDF5::HDF5 LAPACK::LAPACK Eigen3::Eigen
  fmt::fmt nlohmann_json::nlohmann_json ${CMAKE_DL_LIBS})

file(CREATE_LINK ${PROJECT_SOURCE_DIR}/scripts/lsfem-plot ${CMAKE_RUNTIME_OUTPUT_DIRECTORY}/lsfem-plot SYMBOLIC)
file(GLOB drivers CONFIGURE_DEPENDS problems/*.cpp)
foreach(source ${drivers})
  get_filename_component(name ${source} NAME_WE)
  add_executable(lsfem-${name} ${source})
  target_link_libraries(lsfem-${name} PRIVATE lsfem::lsfem)
endforeach()

if(LSFEM_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
