"""Fault detection, exclusion and recovery, and the words for them."""
