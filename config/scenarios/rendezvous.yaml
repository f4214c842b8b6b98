# What `array-mcts demo --rendezvous` flies: round a body that drifts and turns, to face it from ahead.
version: 1
course: open
vehicle: atmos
start: [-2.5, 0.3, 0.0]
target:
  state: [0.0, 0.0, 0.0, 0.03, 0.0, 0.052]  # x, y, yaw and their rates
  radius: 0.25
  offset: [0.6, 0.0, 3.1416]                # the pose to hold, in its frame
  position_noise: 0.002
  velocity_noise: 0.005
  delay: 0.1
plant: {thrust_gain: 0.95, thrust_noise: 0.1, position_noise: 0.002, velocity_noise: 0.005}
time_limit: 120
