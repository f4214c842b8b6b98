# A spacecraft in round numbers, for the experiments of "Array-Based Monte Carlo Tree Search".
# That paper gives no figures; these are from its authors' earlier github.com/treyra/s-FEAST, which
# takes steps of 1 s with noise of deviation 0.2. The order of the thrusters is ours.
/**:
  ros__parameters:
    name: unit
    mass: 1.0     # kg
    inertia: 4.0  # kg m^2
    radius: 0.6   # m; our choice, to cover the thrusters
    thrusters:
      x:         [-0.4,   0.4, -0.4,   0.4,   0.4,  0.4,  -0.4, -0.4]  # m, forward
      y:         [ 0.4,   0.4, -0.4,  -0.4,   0.4, -0.4,   0.4, -0.4]  # m, to the left
      angle_deg: [ 0.0, 180.0,  0.0, 180.0, -90.0, 90.0, -90.0, 90.0]  # of the force on the body
      max_force: 1.0  # N
      on_off: true    # each gives all of its force or none
