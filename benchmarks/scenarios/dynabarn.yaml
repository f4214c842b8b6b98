# The DynaBARN task: 60 worlds of obstacles that move and turn.
version: 1
name: DynaBARN
dynabarn: ../../../shared/data/dynabarn/worlds.json
vehicle: hover
runs: 60
plant: {thrust_gain: 0.95, thrust_noise: 0.10}
tracking: {position_noise: 0.03, velocity_noise: 0.1}
time_limit: 60
arrival_radius: 1.0
settle: 0
