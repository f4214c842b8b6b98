# The BARN task with no map: every cell starts unknown, and rays of 2 m reveal them.
version: 1
name: BARN with no map
barn: ../../../shared/data/barn/worlds.npz
runs: 200
plant: {thrust_gain: 0.95, thrust_noise: 0.10}
sensor: {range: 2.0, rays: 720, rate: 5}
time_limit: 100
arrival_radius: 1.0
final_tolerance: 0.05
