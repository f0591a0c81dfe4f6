cmake_minimum_required(VERSION 3.13)
project(host C)

find_package(stbddc 0.1 REQUIRED)

add_executable(shared_host 01_heat_1d.c)
target_link_libraries(shared_host stbddc::stbddc)

add_executable(static_host 01_heat_1d.c)
target_link_libraries(static_host stbddc::static)
