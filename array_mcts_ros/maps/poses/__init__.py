"""The cheapest way for a hull to a goal, over place and heading."""
