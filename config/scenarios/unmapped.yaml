# Out of the bug trap with no map. The planner needs `explore`.
version: 1
course: bug_trap
vehicle: atmos
sensor: {range: 3.0}
