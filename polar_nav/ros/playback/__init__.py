"""Recordings played to the node over DDS."""
