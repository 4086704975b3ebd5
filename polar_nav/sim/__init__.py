"""Simulated flights and sensor errors, and moving a recording to another latitude."""
