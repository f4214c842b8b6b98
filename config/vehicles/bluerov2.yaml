# The BlueROV2 at constant depth: its four horizontal thrusters, which reverse.
# Figures are from github.com/clydemcqueen/bluerov2_gz, whose model has no added mass. That is
# from Wu, "6-DoF Modelling and Control of a Remotely Operated Vehicle" (Flinders University, 2018).
/**:
  ros__parameters:
    name: bluerov2
    mass: 10.0      # kg
    inertia: 0.269  # kg m^2
    added_mass: [5.5, 12.7, 0.12]  # surge and sway in kg, yaw in kg m^2
    radius: 0.29    # m
    footprint: "[[0.2285, 0.169], [-0.2285, 0.169], [-0.2285, -0.169], [0.2285, -0.169]]"  # its frame
    quadratic_drag: [33.7, 54.2, 3.99]  # surge and sway in N/(m/s)^2, yaw in N m/(rad/s)^2
    # Thrusters 1 to 4 of that model: front right, front left, back right, back left.
    thrusters:
      x:         [  0.14,   0.14,  -0.15,  -0.15]  # m, forward
      y:         [-0.092,  0.092, -0.092,  0.092]  # m, to the left
      angle_deg: [-135.0,  135.0,  -45.0,   45.0]  # of a positive force on the body
      max_force: 50.0   # N
      min_force: -50.0  # N
