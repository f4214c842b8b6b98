image: bug_trap_map.pgm
mode: trinary
resolution: 0.1
origin: [-3.4000000000000004, -3.0, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
