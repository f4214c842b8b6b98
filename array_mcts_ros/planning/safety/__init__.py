"""Every command must have a backup stop that clears the map, the rules and the traffic."""
