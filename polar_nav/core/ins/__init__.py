"""Inertial navigation: the earth, the two frames, strapdown, its error model, the switch."""
