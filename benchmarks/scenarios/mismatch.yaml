# The BARN task on its last 50 worlds, with one more thing wrong each time.
version: 1
barn: ../../../shared/data/barn/worlds.npz
seed: 150
runs: 50
plant: {thrust_gain: 0.95, thrust_noise: 0.10}
time_limit: 100
arrival_radius: 1.0
final_tolerance: 0.05
scenarios:
  - {name: 20% heavier, plant: {mass_scale: 1.2}}
  - {name: 20% lighter, plant: {mass_scale: 0.8}}
  - {name: 0.1 s more delay, plant: {extra_delay: 0.1}}
  - {name: sensor noise, runs: 20, plant: {position_noise: 0.005, velocity_noise: 0.02}}
