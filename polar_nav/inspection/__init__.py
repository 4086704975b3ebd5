"""What a recording shows of its sensors, and the parameters that follow from it."""
