# colcon runs this directly, against the robot's ROS. pip runs it through setup.py, against wheels.
cmake_minimum_required(VERSION 3.21)
project(array_mcts_ros)

# colcon does not read requires-python, and would build a package that fails only when it is run.
set(Python3_FIND_UNVERSIONED_NAMES FIRST)  # the `python3` that the executables will use
find_package(Python3 REQUIRED COMPONENTS Interpreter)
if(Python3_VERSION VERSION_LESS 3.11)
  message(FATAL_ERROR "array_mcts_ros needs Python 3.11 or later, but ${Python3_EXECUTABLE} is "
    "${Python3_VERSION}. ROS 2 Humble, Ubuntu 22.04 and JetPack 6 have 3.10: use ROS 2 Jazzy or "
    "Kilted, in a container if need be. See docs/install.md.")
endif()

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)

set(interface_dependencies action_msgs builtin_interfaces geometry_msgs nav_msgs std_msgs
    trajectory_msgs)
foreach(dependency ${interface_dependencies})
  find_package(${dependency} REQUIRED)
endforeach()

# ROS from PyPI names include folders that it does not ship, which CMake refuses.
get_directory_property(imported IMPORTED_TARGETS)
list(FILTER imported INCLUDE REGEX "__rosidl_generator_py$")
foreach(target ${imported})
  get_target_property(folders ${target} INTERFACE_INCLUDE_DIRECTORIES)
  set_property(TARGET ${target} PROPERTY INTERFACE_INCLUDE_DIRECTORIES)
  foreach(folder ${folders})
    if(EXISTS "${folder}")
      set_property(TARGET ${target} APPEND PROPERTY INTERFACE_INCLUDE_DIRECTORIES "${folder}")
    endif()
  endforeach()
endforeach()

file(GLOB interfaces RELATIVE "${PROJECT_SOURCE_DIR}" CONFIGURE_DEPENDS msg/*.msg action/*.action)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces} DEPENDENCIES ${interface_dependencies})

# rosidl has already called ament_python_install_package for this name, with an empty __init__.py.
# Replace that file at its source, and install the other modules beside it.
configure_file(${PROJECT_NAME}/__init__.py rosidl_generator_py/${PROJECT_NAME}/__init__.py COPYONLY)
ament_get_python_install_dir(python_folder)
install(DIRECTORY ${PROJECT_NAME} DESTINATION "${python_folder}" PATTERN "*__pycache__*" EXCLUDE)
install(DIRECTORY config launch worlds DESTINATION share/${PROJECT_NAME}
        PATTERN "*__pycache__*" EXCLUDE)

# The entry points of pyproject.toml, where `ros2 run` and launch look for them.
# `env python3` lets an active virtual environment supply numba.
set(entry_point "^([a-z0-9_-]+) = \"(.+):main\"$")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS pyproject.toml)
file(STRINGS pyproject.toml lines REGEX "${entry_point}")
foreach(line ${lines})
  string(REGEX MATCH "${entry_point}" _ "${line}")
  set(script "${PROJECT_BINARY_DIR}/entry_points/${CMAKE_MATCH_1}")
  file(WRITE "${script}" "#!/usr/bin/env python3
from ${CMAKE_MATCH_2} import main

if __name__ == '__main__':
    raise SystemExit(main())
")
  # --symlink-install links to this very file, so it must be executable here.
  file(CHMOD "${script}" PERMISSIONS
       OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
  install(PROGRAMS "${script}" DESTINATION lib/${PROJECT_NAME})
endforeach()
install(PROGRAMS "${PROJECT_BINARY_DIR}/entry_points/array-mcts" DESTINATION bin)

if(BUILD_TESTING)
  find_package(ament_cmake_pytest REQUIRED)
  # The quick tests that start no nodes. They run in the build folder, to import the installed copy.
  foreach(tests test_packaging.py files)
    cmake_path(GET tests STEM name)
    ament_add_pytest_test(${name} test/${tests} WORKING_DIRECTORY "${PROJECT_BINARY_DIR}" TIMEOUT 900)
  endforeach()
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
