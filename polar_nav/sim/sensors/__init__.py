"""The simulated aiding sensors, one kind to a file."""
