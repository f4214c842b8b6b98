# What `array-mcts demo --survey` flies: three lines across a current.
version: 1
course: open
vehicle: wamv
start: [0.0, 0.0, 0.0]
path:
  x: [0, 40, 40, 0, 0, 40]
  y: [0, 0, 12, 12, 24, 24]
  speed: 1.5
plant: {thrust_gain: 0.95, thrust_noise: 0.1, current: [0.0, 0.3], position_noise: 0.01, velocity_noise: 0.01}
