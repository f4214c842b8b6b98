# What each thruster should do from now until the next command, in the vehicle file's order.

std_msgs/Header header                 # when it was sent; the frame is the vehicle's body
float64[] force                        # newtons, within each thruster's limits
float64[] duty                         # the same as a share of full thrust, -1 to 1
geometry_msgs/Wrench wrench            # net force and torque on the body
builtin_interfaces/Duration valid_for  # with no newer command by then, switch the thrusters off
