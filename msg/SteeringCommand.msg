# Where each steered thruster and rudder should turn to. It goes with the ThrustCommand of the same stamp.

std_msgs/Header header                 # when it was sent; the frame is the vehicle's body
# Radians: one for each thruster, then one for each rudder, in the vehicle file's order.
# A thruster's is anticlockwise from its mounted direction, and 0 if it is fixed.
# A rudder's is positive when it pushes to the left, with the vehicle going ahead.
float64[] angle
builtin_interfaces/Duration valid_for  # with no newer command by then, switch the thrusters off and turn to 0
