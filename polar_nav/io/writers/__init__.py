"""The files that describe the instrument's track, one format to a module."""
