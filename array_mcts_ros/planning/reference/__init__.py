"""Where the vehicle should be: a route to a pose, or a station. Each gives a `Progress`."""
