# ros_gz_bridge topics for a world written by `array-mcts world`.
# Each entry gives its direction, because the default is both ways.

- ros_topic_name: /clock
  gz_topic_name: /clock
  ros_type_name: rosgraph_msgs/msg/Clock
  gz_type_name: gz.msgs.Clock
  direction: GZ_TO_ROS

- ros_topic_name: odom
  gz_topic_name: /vehicle/odometry
  ros_type_name: nav_msgs/msg/Odometry
  gz_type_name: gz.msgs.Odometry
  direction: GZ_TO_ROS

- ros_topic_name: /tf  # map -> base_link
  gz_topic_name: /vehicle/pose
  ros_type_name: tf2_msgs/msg/TFMessage
  gz_type_name: gz.msgs.Pose_V
  direction: GZ_TO_ROS

- ros_topic_name: contacts  # silent while the hull touches nothing
  gz_topic_name: /vehicle/contacts
  ros_type_name: ros_gz_interfaces/msg/Contacts
  gz_type_name: gz.msgs.Contacts
  direction: GZ_TO_ROS

- ros_topic_name: movers  # silent in a world without any
  gz_topic_name: /movers/odometry
  ros_type_name: nav_msgs/msg/Odometry
  gz_type_name: gz.msgs.Odometry
  direction: GZ_TO_ROS

- ros_topic_name: duty_cycles  # from gazebo_driver, in a world without water
  gz_topic_name: /vehicle/duty_cycles
  ros_type_name: actuator_msgs/msg/Actuators
  gz_type_name: gz.msgs.Actuators
  direction: ROS_TO_GZ

# From gazebo_driver, in a marine world: newtons for each thruster.
- ros_topic_name: thruster_0/thrust
  gz_topic_name: /vehicle/thruster_0/thrust
  ros_type_name: std_msgs/msg/Float64
  gz_type_name: gz.msgs.Double
  direction: ROS_TO_GZ

- ros_topic_name: thruster_1/thrust
  gz_topic_name: /vehicle/thruster_1/thrust
  ros_type_name: std_msgs/msg/Float64
  gz_type_name: gz.msgs.Double
  direction: ROS_TO_GZ

- ros_topic_name: thruster_2/thrust
  gz_topic_name: /vehicle/thruster_2/thrust
  ros_type_name: std_msgs/msg/Float64
  gz_type_name: gz.msgs.Double
  direction: ROS_TO_GZ

- ros_topic_name: thruster_3/thrust
  gz_topic_name: /vehicle/thruster_3/thrust
  ros_type_name: std_msgs/msg/Float64
  gz_type_name: gz.msgs.Double
  direction: ROS_TO_GZ

- ros_topic_name: thruster_4/thrust
  gz_topic_name: /vehicle/thruster_4/thrust
  ros_type_name: std_msgs/msg/Float64
  gz_type_name: gz.msgs.Double
  direction: ROS_TO_GZ

- ros_topic_name: thruster_5/thrust
  gz_topic_name: /vehicle/thruster_5/thrust
  ros_type_name: std_msgs/msg/Float64
  gz_type_name: gz.msgs.Double
  direction: ROS_TO_GZ

- ros_topic_name: thruster_6/thrust
  gz_topic_name: /vehicle/thruster_6/thrust
  ros_type_name: std_msgs/msg/Float64
  gz_type_name: gz.msgs.Double
  direction: ROS_TO_GZ

- ros_topic_name: thruster_7/thrust
  gz_topic_name: /vehicle/thruster_7/thrust
  ros_type_name: std_msgs/msg/Float64
  gz_type_name: gz.msgs.Double
  direction: ROS_TO_GZ

# From gazebo_driver: radians for each steered thruster, and then for each rudder.
- ros_topic_name: servo_0/angle
  gz_topic_name: /vehicle/servo_0/angle
  ros_type_name: std_msgs/msg/Float64
  gz_type_name: gz.msgs.Double
  direction: ROS_TO_GZ

- ros_topic_name: servo_1/angle
  gz_topic_name: /vehicle/servo_1/angle
  ros_type_name: std_msgs/msg/Float64
  gz_type_name: gz.msgs.Double
  direction: ROS_TO_GZ

- ros_topic_name: servo_2/angle
  gz_topic_name: /vehicle/servo_2/angle
  ros_type_name: std_msgs/msg/Float64
  gz_type_name: gz.msgs.Double
  direction: ROS_TO_GZ

- ros_topic_name: servo_3/angle
  gz_topic_name: /vehicle/servo_3/angle
  ros_type_name: std_msgs/msg/Float64
  gz_type_name: gz.msgs.Double
  direction: ROS_TO_GZ

- ros_topic_name: servo_4/angle
  gz_topic_name: /vehicle/servo_4/angle
  ros_type_name: std_msgs/msg/Float64
  gz_type_name: gz.msgs.Double
  direction: ROS_TO_GZ

- ros_topic_name: servo_5/angle
  gz_topic_name: /vehicle/servo_5/angle
  ros_type_name: std_msgs/msg/Float64
  gz_type_name: gz.msgs.Double
  direction: ROS_TO_GZ

- ros_topic_name: servo_6/angle
  gz_topic_name: /vehicle/servo_6/angle
  ros_type_name: std_msgs/msg/Float64
  gz_type_name: gz.msgs.Double
  direction: ROS_TO_GZ

- ros_topic_name: servo_7/angle
  gz_topic_name: /vehicle/servo_7/angle
  ros_type_name: std_msgs/msg/Float64
  gz_type_name: gz.msgs.Double
  direction: ROS_TO_GZ
