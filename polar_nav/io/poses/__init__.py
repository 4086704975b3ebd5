"""Poses of base_link in `map` and `odom`, for the node and for files alike."""
