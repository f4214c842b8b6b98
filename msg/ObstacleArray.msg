# Every obstacle that a tracker now sees. It replaces the last array.

std_msgs/Header header  # when they were seen (zero: now), and in which frame (empty: the map's)
Obstacle[] obstacles
