# ATMOS, KTH's air-bearing free flyer: eight one-way gas thrusters and no drag.
# Mass, inertia, force and arm are from github.com/DISCOWER/px4-mpc. The thrusters are in the order
# of motors 1 to 8 of PX4's 70000_atmos airframe, turned from its y-right frame into ROS's y-left.
# Copy this file to describe your own vehicle; docs/files.md lists every key.
/**:
  ros__parameters:
    name: atmos
    mass: 17.8      # kg
    inertia: 0.315  # kg m^2, about the vertical axis
    radius: 0.25    # m, of a disc about the centre of mass that covers the vehicle; our choice
    # One column per thruster, in the order of the commands. A single value counts for them all.
    # An angle is the direction in which the body is pushed, which is opposite to the jet.
    thrusters:
      x:         [-0.12,  0.12, -0.12,  0.12,  0.12,  0.12, -0.12, -0.12]  # m, forward
      y:         [ 0.12,  0.12, -0.12, -0.12,  0.12, -0.12,  0.12, -0.12]  # m, to the left
      angle_deg: [  0.0, 180.0,   0.0, 180.0, -90.0,  90.0, -90.0,  90.0]
      max_force: 1.5  # N
