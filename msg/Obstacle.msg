# A disc that may move. Its velocity is over the ground, along the axes of the array's frame.

float64 x       # m
float64 y
float64 vx      # m/s
float64 vy
float64 radius  # m
