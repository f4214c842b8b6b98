# A boat that can neither reverse nor turn on the spot: a bare WAM-V, taken as a disc.
/**:
  ros__parameters:
    name: forward boat
    mass: 180.0     # kg
    inertia: 446.0  # kg m^2
    radius: 2.8     # m
    linear_drag: [100.0, 100.0, 800.0]     # surge and sway in N/(m/s), yaw in N m/(rad/s)
    quadratic_drag: [150.0, 100.0, 800.0]  # surge and sway in N/(m/s)^2, yaw in N m/(rad/s)^2
    # Left, right.
    thrusters:
      x: [-2.37, -2.37]  # m, forward
      y: [ 1.03, -1.03]  # m, to the left
      angle_deg: 0.0     # of the force on the body
      max_force: 2354.0  # N
