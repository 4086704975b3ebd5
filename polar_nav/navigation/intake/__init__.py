"""Readings on their way in: screening, and time order."""
