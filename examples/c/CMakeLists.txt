cmake_minimum_required(VERSION 3.15)
project(first_passage C)

find_package(pigcore 0.1 REQUIRED)
add_executable(first_passage first_passage.c)
target_link_libraries(first_passage PRIVATE pigcore::pigcore)
add_executable(bootstrap_study bootstrap_study.c)
target_link_libraries(bootstrap_study PRIVATE pigcore::pigcore)
