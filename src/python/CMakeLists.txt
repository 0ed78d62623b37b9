# The compiled part of the Python package. In the build folder, python/lsfem links to the rest of it.

find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 2.10 REQUIRED CONFIG)

file(GLOB module_sources CONFIGURE_DEPENDS *.cpp)
Python_add_library(lsfem-module MODULE WITH_SOABI ${module_sources})
set(package ${CMAKE_CURRENT_BINARY_DIR}/lsfem)
set_target_properties(lsfem-module PROPERTIES OUTPUT_NAME _core LIBRARY_OUTPUT_DIRECTORY ${package}
  CXX_VISIBILITY_PRESET hidden UNITY_BUILD ${LSFEM_UNITY})
target_include_directories(lsfem-module PRIVATE ${PROJECT_SOURCE_DIR}/src ${PROJECT_SOURCE_DIR})
target_compile_options(lsfem-module PRIVATE ${warnings} -O0)  # the library does the work
target_link_libraries(lsfem-module PRIVATE lsfem::lsfem pybind11::headers)

file(MAKE_DIRECTORY ${package})
file(GLOB files CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/scripts/lsfem/*.py*)
foreach(file ${files})
  cmake_path(GET file FILENAME name)
  file(CREATE_LINK ${file} ${package}/${name} SYMBOLIC)
endforeach()

cmake_path(ABSOLUTE_PATH LSFEM_PYTHON_FOLDER BASE_DIRECTORY ${CMAKE_INSTALL_PREFIX} OUTPUT_VARIABLE installed)
file(RELATIVE_PATH to_libraries ${installed}/lsfem ${CMAKE_INSTALL_FULL_LIBDIR})
set_target_properties(lsfem-module PROPERTIES INSTALL_RPATH "$ORIGIN/${to_libraries}")
install(TARGETS lsfem-module DESTINATION ${LSFEM_PYTHON_FOLDER}/lsfem)
