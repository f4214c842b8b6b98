# The BARN task: 200 cluttered worlds, with thrusters that give 0.95 +- 0.10 of each command.
version: 1
name: BARN
barn: ../../../shared/data/barn/worlds.npz
runs: 200
plant: {thrust_gain: 0.95, thrust_noise: 0.10}
time_limit: 100
arrival_radius: 1.0
final_tolerance: 0.05
