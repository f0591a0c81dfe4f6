cmake_minimum_required(VERSION 3.13)
project(host Fortran)

find_package(stbddc 0.1 REQUIRED)

add_executable(host 01_heat_1d.f90 ${stbddc_FORTRAN_MODULE})
target_link_libraries(host stbddc::stbddc)
