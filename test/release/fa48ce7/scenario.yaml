# Every key of version 1. results.csv is what the release made of it.
version: 1
course: bug_trap
start: [2, 0, 0]
simulations: 50
settle: 2
rate: 10
delay: 0.1
budget: 0.02
time_limit: 60
plant: {thrust_gain: 0.95, thrust_noise: 0.1}
scenarios:
  - {name: plain, runs: 2, seed: 3}
  - name: 'a "quoted", name'
    vehicle: bluerov2.yaml
    dead_thrusters: []
    arrival_radius: 0.3
    final_tolerance: 0.5
    settings: {max_speed: 0.4, margin: 0.05, goal_tolerance: 0.1, yaw_tolerance: 0.2, fuel_weight: 0.1}
    plant: {mass_scale: 1.1, extra_delay: 0.05, position_noise: 0.001, velocity_noise: 0.002, push: [1, 0, 0]}
  - {name: =1+1, goal: [0.9, 0, 0], dead_thrusters: [0]}
