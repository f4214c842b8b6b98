# The keys that this release added to version 1. results.csv is what it made of them.
version: 1
course: open
simulations: 50
settle: 1
time_limit: 40
plant: {drag_scale: 1.1, added_mass: [0, 1, 0], thrust_exponent: 1.1, astern_gain: 0.9}
scenarios:
  - name: path
    path: {x: [0, 1, 1], y: [0, 0, 1], speed: 0.3}
    plant: {wave_height: 0.01, wave_period: 3, wave_direction: 1, odometry_rate: 10}
  - name: trajectory
    trajectory: {t: [0, 10], x: [0, 1], y: [0, 0], yaw: [0, 0.5]}
    look_at: [3, 1]
    plant: {heading_noise: 0.001, yaw_rate_noise: 0.002}
    events: [{at: 100, stick_thruster: 2}]
  - name: target
    target: {state: [1, 0, 3, 0, 0.01, 0], offset: [0.6, 0, 3.14], radius: 0.2, delay: 0.1}
    settings: {target_timeout: 3}
  - name: terms
    course: bug_trap
    goal: [-1, 0, 0]
    costs: terms:lean
    rules: ["terms.py:slow"]
    params: [0.1, 0.5]
