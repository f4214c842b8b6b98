"""The control loop round `Planner`: inputs judged, goals, map work and the schedule. No ROS."""
