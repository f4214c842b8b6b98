# The keys that this release added to version 1. results.csv is what it made of them.
version: 1
vehicle: hover.yaml
course: hall
simulations: 50
settle: 1
time_limit: 40
scenarios:
  - name: traffic
    movers: [{t: [0, 10], x: [8, 2], y: [1, 1], radius: 0.4}]
    walkers: {count: 2}
    start_time: 3
    tracking: {position_noise: 0.03, velocity_noise: 0.1, delay: 0.2}
    settings: {caution: 2, obstacle_timeout: 3, spare_thrust: 0.2}
  - name: unmapped
    sensor: {range: 3}
    plant: {current: [0.1, 0], gust: 0.1, gust_time: 2, lag: 0.05, dead_band: 0.02}
    events: [{at: 1, fail_thruster: 0, thrust_left: 0.5}, {at: 2, lose_odometry: 0.2}]
