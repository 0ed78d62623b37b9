cmake_minimum_required(VERSION 3.25)
project(hosts LANGUAGES CXX)
find_package(lsfem REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(PETSC REQUIRED IMPORTED_TARGET petsc)

add_executable(host host.cpp)
target_link_libraries(host PRIVATE lsfem::lsfem PkgConfig::PETSC)
