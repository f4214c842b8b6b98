# A quick free flyer for flying among traffic: eight one-way thrusters and no drag.
# It is no real vehicle; its thrusters are laid out as those of atmos are.
/**:
  ros__parameters:
    name: hover
    mass: 10.0    # kg
    inertia: 0.5  # kg m^2
    radius: 0.3   # m
    thrusters:
      x:         [-0.18,  0.18, -0.18,  0.18,  0.18,  0.18, -0.18, -0.18]  # m, forward
      y:         [ 0.18,  0.18, -0.18, -0.18,  0.18, -0.18,  0.18, -0.18]  # m, to the left
      angle_deg: [  0.0, 180.0,   0.0, 180.0, -90.0,  90.0, -90.0,  90.0]
      max_force: 10.0  # N
