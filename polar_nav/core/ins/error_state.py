"""Where each of the paper's blocks starts in the error state, by its equations 24 and 25.

Errors are estimate minus truth, and the attitude error φ is defined by C̃ = (I − [φ×]) C.
"""

PHI, VEL, POS, GYRO, ACCEL = 0, 3, 6, 9, 12
YAW = PHI + 2
NAVIGATION_STATES, PAPER_STATES = 9, 15
