find_package(Catch2 REQUIRED)
find_package(rapidcheck REQUIRED)

set(package_folder ${PROJECT_SOURCE_DIR}/scripts)
if(LSFEM_MODULE)
  find_package(Python REQUIRED COMPONENTS Interpreter)
  set(LSFEM_PYTHON ${Python_EXECUTABLE})
  set(package_folder ${PROJECT_BINARY_DIR}/python)
endif()
# Debian's h5py and meshio belong to /usr/bin/python3, which may not be first on the path.
function(has_test_modules result candidate)
  execute_process(COMMAND ${candidate} -c "import h5py, matplotlib, meshio, pytest, scipy" RESULT_VARIABLE status ERROR_QUIET)
  if(status)
    set(${result} FALSE PARENT_SCOPE)
  endif()
endfunction()
find_program(LSFEM_PYTHON python3 VALIDATOR has_test_modules REQUIRED)

file(GLOB test_sources CONFIGURE_DEPENDS unit/*.cpp support/*.cpp)
add_executable(lsfem-tests ${test_sources} fuzz/parsers.cpp)
set_target_properties(lsfem-tests PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
target_include_directories(lsfem-tests PRIVATE .)
target_compile_definitions(lsfem-tests PRIVATE LSFEM_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
target_compile_options(lsfem-tests PRIVATE -O0)  # the library does the work, and Catch2 compiles slowly
target_precompile_headers(lsfem-tests PRIVATE support/catch.hpp <Eigen/Core> <fmt/format.h> <petscksp.h>)
set_source_files_properties(support/main.cpp PROPERTIES SKIP_PRECOMPILE_HEADERS ON)
target_link_libraries(lsfem-tests PRIVATE lsfem-objects Catch2::Catch2 rapidcheck)

add_executable(lsfem-second-solve benchmarks/second_solve.cpp)
set_target_properties(lsfem-second-solve PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
target_compile_options(lsfem-second-solve PRIVATE ${warnings})
target_link_libraries(lsfem-second-solve PRIVATE lsfem::lsfem)

add_executable(lsfem-fuzz EXCLUDE_FROM_ALL fuzz/main.cpp fuzz/parsers.cpp support/transport.cpp)
set_target_properties(lsfem-fuzz PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
target_include_directories(lsfem-fuzz PRIVATE .)
target_link_options(lsfem-fuzz PRIVATE -fsanitize=fuzzer)
target_link_libraries(lsfem-fuzz PRIVATE lsfem-objects)

# Open MPI must be told that root may run it, and that there may be more ranks than cores. They need no
# network, which on some machines it complains of.
set(environment OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1
  OMPI_MCA_mpi_yield_when_idle=1 OMPI_MCA_hwloc_base_binding_policy=none OMPI_MCA_btl=self,vader
  PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe LSFEM_BIN=${CMAKE_RUNTIME_OUTPUT_DIRECTORY}
  LSFEM_CXX=${CMAKE_CXX_COMPILER} "LSFEM_CXX_FLAGS=${CMAKE_CXX_FLAGS}"
  LSFEM_MPIEXEC=${MPIEXEC_EXECUTABLE} PYTHONPATH=${package_folder} PYTHONDONTWRITEBYTECODE=1
  LSAN_OPTIONS=print_suppressions=0:suppressions=${CMAKE_CURRENT_SOURCE_DIR}/leaks.supp)
if(PETSC_DIR)  # for the programs that link to PETSc themselves
  list(APPEND environment PKG_CONFIG_PATH=${PETSC_DIR}/${PETSC_ARCH}/lib/pkgconfig:${PETSC_DIR}/lib/pkgconfig)
endif()

add_test(NAME serial COMMAND lsfem-tests "[serial]")
set(tests serial)
# Tests tagged [slow] run on two ranks, and with `ctest -C Full` on one and three as well.
function(add_ranks_test name ranks chosen)
  add_test(NAME ${name} ${ARGN}
    COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks} $<TARGET_FILE:lsfem-tests> "~[serial]${chosen}")
  set_tests_properties(${name} PROPERTIES PROCESSORS ${ranks})
  set(tests ${tests} ${name} PARENT_SCOPE)
endfunction()
add_ranks_test(ranks-2 2 "")
foreach(ranks 1 3)
  add_ranks_test(ranks-${ranks} ${ranks} "~[slow]")
  add_ranks_test(slow-${ranks} ${ranks} "[slow]" CONFIGURATIONS Full)
endforeach()
# Users' programs are built by test_install; this is for clang-tidy, which needs their compile commands.
file(GLOB user_sources CONFIGURE_DEPENDS hosts/*.cpp ${PROJECT_SOURCE_DIR}/docs/tutorial/*.cpp)
add_library(lsfem-user-sources OBJECT EXCLUDE_FROM_ALL ${user_sources})
target_link_libraries(lsfem-user-sources PRIVATE lsfem::lsfem PkgConfig::LSFEM_PETSC)

file(GLOB driver_tests CONFIGURE_DEPENDS drivers/test_*.py)
foreach(file ${driver_tests})
  get_filename_component(name ${file} NAME_WE)
  add_test(NAME ${name} COMMAND ${LSFEM_PYTHON} -m pytest -q --tb=short -p no:cacheprovider ${file})
  list(APPEND tests ${name})
endforeach()
set_tests_properties(${tests} PROPERTIES ENVIRONMENT "${environment}" TIMEOUT 1800)
