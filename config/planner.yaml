# The planner's parameters, at their defaults. docs/ros.md gives the ranges.
/**:  # under any name and in any namespace
  ros__parameters:
    vehicle: atmos              # a preset's name, or the path of a vehicle file
    rate: 10.0                  # commands per second
    budget: 0.02                # s of search per command; no longer than the period
    backend: cpu                # cpu, cuda or auto
    threads: 1                  # cores that the CPU's search uses; `array-mcts bench` suggests how many
    autostart: true             # false leaves configure and activate to a lifecycle manager
    seed: 0
    driver_delay: 0.0           # s from publishing a command until the thrusters act
    brake_on_exit: true         # come to rest before deactivating or exiting; live

    # Tuning. These and the budget can be changed in flight; 0 derives a value from the vehicle.
    max_speed: 0.0              # m/s
    margin: 0.0                 # m kept free around the hull
    goal_tolerance: 0.0         # m
    yaw_tolerance: 0.1          # rad
    fuel_weight: 0.0            # higher saves fuel and takes longer
    spare_thrust: 0.5           # share of the thrust that a stop must be able to do without
    waypoint_tolerance: 0.0     # m within which a waypoint is passed
    blocked_timeout: 5.0        # s to wait when the goal becomes blocked on the way

    # What to trust. All but the first two can be changed in flight.
    pose_offset: [0.0, 0.0, 0.0]  # the body's x, y and yaw in the frame that vehicle_pose tracks
    twist_frame: body           # world, for a driver that gives velocity along the odometry frame
    odom_timeout: 0.3           # s; then it stops blind
    speed_spike: 0.25           # m/s of change between samples, beyond what thrust explains
    yaw_rate_spike: 0.5         # rad/s, likewise
    transform_tolerance: 1.0    # s that a transform may be late; then it brakes
    jump_tolerance: 0.25        # m that the pose may jump; then it brakes
    yaw_jump_tolerance: 0.25    # rad, likewise

    # How to read the map.
    occupied_threshold: 65      # cells at or above it are obstacles
    unknown_is_occupied: true
    costmap: false              # true for an inflated Nav2 costmap: only 100 is an obstacle
    rolling_map: false          # true if the map follows the vehicle
    map_timeout: 0.0            # s with no map or patch, after which it brakes; 0 derives it; live
    needs_map: true             # false for open water: it flies before there is a map, or with none
    global_frame: map           # goals stay put in this frame while the map's own frame drifts
    explore: false              # true lets routes and goals lie in unknown cells, but never stops

    # Moving obstacles. All but traffic_topics can be changed in flight.
    caution: 1.0                # higher gives them more room, and takes longer
    colregs: true               # a boat follows the rules of the road
    passing_distance: 0.0       # m of water that it then leaves a vessel; 0 derives it
    obstacle_timeout: 5.0       # s after which a track that is not seen again is forgotten
    traffic_topics: [""]        # other vehicles' odometry topics; ROS cannot read an empty list
    traffic_radius: 0.0         # m, of those vehicles; 0 is this one's own

    # Paths, trajectories and targets; see docs/following.md. The first two can be changed in flight.
    path_speed: 0.0             # m/s along reference_path; 0 is the speed limit
    target_timeout: 2.0         # s with no sighting, after which it holds off from a target
    prepare_to_follow: false    # has no effect

    # Your own costs and rules; see docs/extending.md. Only params can be changed in flight.
    costs: [""]                 # each is module:function, or path/to/file.py:function
    rules: [""]
    params: [0.0]               # the numbers that they are given

    # Recording; see docs/recording.md.
    record: false               # true writes an MCAP file for each flight
    record_path: ""             # a folder or a .mcap file; naming one turns recording on
    record_limit: 1000.0        # MB, at which the recording goes on in a new file

    # Extra outputs for thruster drivers.
    publish_thrusters: false    # std_msgs/Float64 newtons on cmd_thruster_0, cmd_thruster_1, ...
    publish_duty: false         # std_msgs/Float64MultiArray from -1 to 1 on cmd_duty
    publish_wrench: false       # geometry_msgs/Wrench on cmd_wrench_unstamped
