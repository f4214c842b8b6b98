# Across a hall of 22 by 18 m, among people who wander at 1.3 m/s and do not give way.
version: 1
course: hall
vehicle: hover
walkers: {count: 30}
plant: {thrust_gain: 0.95, thrust_noise: 0.10}
tracking: {position_noise: 0.03, velocity_noise: 0.1}
time_limit: 60
arrival_radius: 1.0
settle: 0
