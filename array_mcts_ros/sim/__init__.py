"""A plant to fly, worlds to fly it in, and the evaluation of flights."""
