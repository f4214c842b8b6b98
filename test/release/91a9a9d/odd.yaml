# The keys that no preset has.
mass: 12
inertia: 5e-1
footprint: {x: [0.5, -0.3, -0.3], y: [0, 0.25, -0.25]}
centre_of_mass: [0.05, 0]
added_mass: [1, 4, 0.1]
thrust_curve: {throttle: [0, 0.5, 1], thrust: [0, 0.3, 1]}
thrusters:
  - {x: -0.3, y: 0.2, angle: 0, max_force: 8, min_force: -4, steering: [-0.2, 0.5], steering_rate: 1}
  - {x: -0.3, y: -0.2, angle_deg: 0, max_force: 8, lag: 0.1, dead_band: 0.02, steering_deg: 20}
  - {x: 0.2, y: 0, angle_deg: 90, max_force: 1, stuck_at: 0.1, steering_rate: 0}
