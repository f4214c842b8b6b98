# The 16-foot WAM-V catamaran, with two fixed stern thrusters. It cannot push sideways.
# Figures are from github.com/osrf/vrx.
/**:
  ros__parameters:
    name: wamv
    mass: 180.0     # kg
    inertia: 446.0  # kg m^2
    radius: 2.8     # m; our choice, to cover the floats, whose bows are near (2.5, +-1.15)
    linear_drag: [100.0, 100.0, 800.0]     # surge and sway in N/(m/s), yaw in N m/(rad/s)
    quadratic_drag: [150.0, 100.0, 800.0]  # surge and sway in N/(m/s)^2, yaw in N m/(rad/s)^2
    # Left, right. Forward only: give a negative min_force if yours run astern.
    thrusters:
      x: [-2.37, -2.37]  # m, forward
      y: [ 1.03, -1.03]  # m, to the left
      angle_deg: 0.0     # of the force on the body
      max_force: 2354.0  # N
