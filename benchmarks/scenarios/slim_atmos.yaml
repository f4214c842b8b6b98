# atmos with a smaller hull, to fit the 0.5 m doors of room-64-64-8.
mass: 17.8
inertia: 0.315
radius: 0.17
thrusters:
  x: [-0.12, 0.12, -0.12, 0.12, 0.12, 0.12, -0.12, -0.12]
  y: [0.12, 0.12, -0.12, -0.12, 0.12, -0.12, 0.12, -0.12]
  angle_deg: [0, 180, 0, 180, -90, 90, -90, 90]
  max_force: 1.5
