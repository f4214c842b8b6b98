# A small, quick vehicle, so that test flights are short.
/**:
  ros__parameters:
    name: agile
    mass: 4
    inertia: 0.2
    radius: 0.2
    linear_drag: [0, 0, 0]
    thrusters:
      x:         [-0.1,  0.1, -0.1,  0.1,  0.1,  0.1, -0.1, -0.1]
      y:         [ 0.1,  0.1, -0.1, -0.1,  0.1, -0.1,  0.1, -0.1]
      angle_deg: [0, 180, 0, 180, -90, 90, -90, 90]
      max_force: 2
