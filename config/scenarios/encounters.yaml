# What `array-mcts demo --encounters` flies: three boats that hold their courses.
version: 1
course: open
vehicle: wamv
start: [0.0, 0.0, 0.0]
path: {x: [0, 330], y: [0, 0], speed: 2.5}
encounters:
  - {distance: 70, course_deg: 180, speed: 3.0}   # head-on
  - {distance: 160, course_deg: 90, speed: 2.0}   # from starboard
  - {distance: 260, course_deg: 0, speed: 0.8}    # to be overtaken
tracking: {position_noise: 0.2, velocity_noise: 0.1}
time_limit: 240
