# A 3 m model ship with one screw and a rudder, so it steers only under way. It is no real ship.
/**:
  ros__parameters:
    name: ship
    mass: 150.0    # kg
    inertia: 85.0  # kg m^2
    added_mass: [10.0, 110.0, 55.0]  # surge and sway in kg, yaw in kg m^2
    footprint: "[[1.55, 0.0], [0.9, 0.4], [-1.5, 0.4], [-1.5, -0.4], [0.9, -0.4]]"  # m
    linear_drag: [15.0, 250.0, 120.0]     # surge and sway in N/(m/s), yaw in N m/(rad/s)
    quadratic_drag: [15.0, 300.0, 300.0]  # surge and sway in N/(m/s)^2, yaw in N m/(rad/s)^2
    thrusters:
      x: -1.3           # m, forward
      y: 0.0            # m, to the left
      angle_deg: 0.0    # of the force on the body
      max_force: 180.0  # N
      min_force: -90.0  # N
    rudders:
      x: -1.45        # m, forward
      lift: 70.0      # N for each radian, at 1 m/s; a positive angle pushes the stern to the left
      max_angle: 0.6  # rad
      rate: 0.5       # rad/s
