"""Recordings in, solutions out, parameter files and message layouts."""
