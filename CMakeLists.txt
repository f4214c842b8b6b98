# colcon runs this directly, against the robot's ROS. pip runs it through setup.py, against wheels.
cmake_minimum_required(VERSION 3.21)
project(array_mcts_ros)

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)

set(interface_dependencies action_msgs builtin_interfaces geometry_msgs std_msgs)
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
        OPTIONAL PATTERN "*__pycache__*" EXCLUDE)

# `env python3` lets an active virtual environment supply numba.
function(install_entry_point name module)
  file(CONFIGURE OUTPUT entry_points/${name} CONTENT [[
#!/usr/bin/env python3
from array_mcts_ros.${module} import main

if __name__ == "__main__":
    raise SystemExit(main())
]])
  set(script "${PROJECT_BINARY_DIR}/entry_points/${name}")
  file(CHMOD "${script}" PERMISSIONS
       OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
  foreach(folder lib/${PROJECT_NAME} ${ARGN})
    install(PROGRAMS "${script}" DESTINATION ${folder})
  endforeach()
endfunction()
install_entry_point(planner_node ros.planner_node)
install_entry_point(sim_node ros.sim_node)
install_entry_point(array-mcts cli.main bin)

if(BUILD_TESTING)
  find_package(ament_cmake_pytest REQUIRED)
  # From the build folder, so that the installed package is the one under test.
  ament_add_pytest_test(packaging test/test_packaging.py
                        WORKING_DIRECTORY "${PROJECT_BINARY_DIR}" TIMEOUT 600)
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
