cmake_minimum_required(VERSION 3.15)
project(coverage_study Fortran)

find_package(pigcore REQUIRED)
add_executable(coverage_study coverage_study.f90 ${pigcore_FORTRAN_MODULE})
target_link_libraries(coverage_study PRIVATE pigcore::pigcore)
