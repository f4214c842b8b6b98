# What `array-mcts demo --traffic` flies: across a hall, among people who do not give way.
version: 1
course: hall
vehicle: hover
walkers: {count: 24, speed: 1.0}
tracking: {position_noise: 0.02, velocity_noise: 0.05}
time_limit: 120
