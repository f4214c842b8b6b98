# A 2 m survey boat with one outboard motor, which swivels to steer. It is no real boat.
/**:
  ros__parameters:
    name: outboard
    mass: 80.0     # kg
    inertia: 25.0  # kg m^2
    added_mass: [6.0, 80.0, 16.0]  # surge and sway in kg, yaw in kg m^2
    footprint: "[[1.05, 0.0], [0.6, 0.45], [-1.0, 0.45], [-1.0, -0.45], [0.6, -0.45]]"  # m
    linear_drag: [30.0, 160.0, 90.0]      # surge and sway in N/(m/s), yaw in N m/(rad/s)
    quadratic_drag: [15.0, 150.0, 150.0]  # surge and sway in N/(m/s)^2, yaw in N m/(rad/s)^2
    thrusters:
      x: -0.9            # m, forward
      y: 0.0             # m, to the left
      angle_deg: 0.0     # of the force on the body
      max_force: 240.0   # N
      min_force: -100.0  # N
      steering: 0.6      # rad each way; a positive angle pushes the stern to the left
      steering_rate: 0.5 # rad/s
