cmake_minimum_required(VERSION 3.21)
project(actuator_msgs)

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(std_msgs REQUIRED)

# ROS from PyPI names include folders that it does not ship. Empty ones will do.
foreach(package builtin_interfaces std_msgs)
  get_target_property(folders ${package}::${package}__rosidl_generator_py INTERFACE_INCLUDE_DIRECTORIES)
  if(folders)
    file(MAKE_DIRECTORY ${folders})
  endif()
endforeach()

rosidl_generate_interfaces(${PROJECT_NAME} msg/Actuators.msg DEPENDENCIES std_msgs)
ament_package()
