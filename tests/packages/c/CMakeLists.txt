# A user's project. test_packages.py copies it out of the checkout, and builds it on an installed prefix.
cmake_minimum_required(VERSION 3.21)
project(Consumer C)

find_package(HsiFast 0.1 REQUIRED)
add_executable(consumer consumer.c)
target_link_libraries(consumer PRIVATE HsiFast::hsifast)
