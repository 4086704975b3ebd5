"""The layouts of the arrays that leave the kernels. They are described in docs/python-api.md."""

import numpy as np

GEOGRAPHIC, GRID = 0, 1
FRAME_NAMES = ("geographic", "grid")

ALIGNING, NAVIGATING, COASTING = 0, 1, 2
STATUS_NAMES = ("aligning", "navigating", "coasting")

FIX = 0  # the model of a measured position, and the number of the first receiver's fixes
MOST_SOURCES = 48
# What a source holds: a place, or a level velocity in earth-fixed or in body axes.
NOTHING, PLACE, EARTH_VELOCITY, BODY_VELOCITY = range(4)

# fmt: off
SOLUTION = np.dtype([("t", "f8"), ("frame", "i8"), ("status", "i8")] + [(name, "f8") for name in (
    "lat", "lon", "alt",  # °, °, m
    "x", "y", "z", "vx", "vy", "vz",  # ECEF
    "qw", "qx", "qy", "qz",  # body to ECEF
    "roll", "pitch", "true_heading", "grid_heading",  # °; NaN where undefined or not yet known
    "std_e", "std_n", "std_u", "std_heading",  # m, m, m, °
    "bgx", "bgy", "bgz", "bax", "bay", "baz",  # rad/s, m/s², in body axes
    "wx", "wy", "wz", "ax", "ay", "az",  # the IMU's sample in body axes, less the biases
)] + [("level", "i8")] + [(name, "f8") for name in (
    "std_roll", "std_pitch",  # °
    "gnss_delay", "fix_age",  # s
)] + [("aided_by", "i8")])  # bit k stands for the source whose innovations have the kind k
# fmt: on

INNOVATION = np.dtype(
    [
        ("t", "f8"),
        ("kind", "i8"),  # indexes Settings.aid_names
        ("accepted", "i8"),
        # Reading minus prediction, in the terms that docs/aiding.md gives; NaN where there is none.
        ("residual", "f8", 3),
        ("std", "f8", 3),  # the residual's predicted sigma
    ]
)
