# The 16-foot WAM-V catamaran, with two fixed stern thrusters. It cannot push sideways.
# Figures are from github.com/osrf/vrx, with its engines and batteries aboard.
/**:
  ros__parameters:
    name: wamv
    mass: 258.0     # kg
    inertia: 680.0  # kg m^2
    # Surge and sway in kg, yaw in kg m^2. VRX sets these to zero, so they are worked out from its two
    # floats, 4.9 m long and 0.103 m deep, by strip theory; surge is the usual 5% of the mass.
    added_mass: [13.0, 163.0, 327.0]
    # In metres; our outline round both floats, from their bows to the propellers.
    footprint: "[[2.5, 1.15], [1.6, 1.23], [-2.4, 1.23], [-2.85, 1.2], [-2.85, -1.2], [-2.4, -1.23], [1.6, -1.23], [2.5, -1.15]]"
    linear_drag: [100.0, 100.0, 800.0]     # surge and sway in N/(m/s), yaw in N m/(rad/s)
    quadratic_drag: [150.0, 100.0, 800.0]  # surge and sway in N/(m/s)^2, yaw in N m/(rad/s)^2
    # Left, right.
    thrusters:
      x: [-2.37, -2.37]   # m, forward
      y: [ 1.03, -1.03]   # m, to the left
      angle_deg: 0.0      # of the force on the body
      max_force: 2354.0   # N
      min_force: -1000.0  # N
