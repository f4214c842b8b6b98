# Every preset among pillars scaled to its size, and station keeping. Needs no data.
version: 1
course: pillars
runs: 10
plant: {thrust_gain: 0.95, thrust_noise: 0.10}
scenarios:
  - {name: atmos}
  - {name: unit, vehicle: unit}
  - {name: bluerov2, vehicle: bluerov2}
  - {name: wamv, vehicle: wamv}
  - {name: atmos with a dead thruster, dead_thrusters: [0]}
  # A tenth of the 3 N that atmos has along a body axis.
  - {name: atmos in a steady push, plant: {push: [0.18, -0.24, 0]}}
