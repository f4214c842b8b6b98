# The fields that ros_gz_bridge converts to gz.msgs.Actuators.
std_msgs/Header header
float64[] position
float64[] velocity
float64[] normalized
