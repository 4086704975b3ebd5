# Builds any one of the packages beside this file. scripts/build-interfaces sets PACKAGE and NEEDS.
cmake_minimum_required(VERSION 3.20)
project(${PACKAGE})

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
foreach(need ${NEEDS})
  find_package(${need} REQUIRED)
endforeach()
file(GLOB definitions RELATIVE ${CMAKE_SOURCE_DIR} msg/*.msg srv/*.srv)
rosidl_generate_interfaces(${PACKAGE} ${definitions} DEPENDENCIES ${NEEDS})
ament_package()
