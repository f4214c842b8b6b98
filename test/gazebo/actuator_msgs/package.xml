<?xml version="1.0"?>
<package format="3">
  <name>actuator_msgs</name>
  <version>0.0.0</version>
  <description>For the Gazebo tests: the one message of this package that the driver sends. ROS from PyPI lacks it.</description>
  <maintainer email="maintainers@users.noreply.arraymctsros.example">Arraymctsros maintainers</maintainer>
  <license>Apache-2.0</license>
  <depend>std_msgs</depend>
  <member_of_group>rosidl_interface_packages</member_of_group>
</package>
