"""`vehicle: car` or `tracked`: the non-holonomic constraints, and the mounting that they reveal."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from transforms3d.euler import euler2quat, quat2euler

from polar_nav.core.algebra.rotations import compose, from_rotation_vector, inverse, quat
from polar_nav.core.algebra.vectors import vec
from polar_nav.core.kalman.blocks import CAR, RATE_Z, StateBlock
from polar_nav.navigation.assumptions.declaration import Assumption
from polar_nav.navigation.parameters.parameter import ZEROS, number
from polar_nav.navigation.results import OK, WARNING
from polar_nav.navigation.sources.declaration import Values

_MOUNTING_STD_RAD = math.radians(4.0)
_AXLE_STD_M = 1.0


def _rpy_deg(stated_deg: Sequence[float], mounting: Sequence[float]) -> list[float]:
    """Return the IMU's angles in a base_link that is turned from the stated one."""
    stated = quat(euler2quat(*np.radians(stated_deg), axes="sxyz"))
    turned = compose(inverse(from_rotation_vector(vec(np.array(mounting)))), stated)
    found_deg = np.degrees(quat2euler(turned, axes="sxyz"))
    return list(stated_deg + (found_deg - stated_deg + 180.0) % 360.0 - 180.0)


def _blocks(settings: Values) -> list[StateBlock]:
    std = (0.0, _MOUNTING_STD_RAD, _MOUNTING_STD_RAD)  # driving does not show a roll
    as_rpy = partial(_rpy_deg, settings["imu.rpy_deg"])
    return [
        StateBlock(
            "mounting",
            ZEROS,
            std,
            parameter="imu.rpy_deg",
            unit="°",
            as_parameter=as_rpy,
        ),
        StateBlock(
            "axle",
            [settings["car.axle_x"]],
            [_AXLE_STD_M],
            excited_by=[RATE_Z],
            parameter="car.axle_x",
            unit="m",
        ),
    ]


# fmt: off
ASSUMPTION = Assumption(
    name="non_holonomic",
    kind=CAR,
    applies=lambda settings: settings["vehicle"] in ("car", "tracked"),
    channels=("non_holonomic", "zero_velocity"),
    blocks=_blocks,
    causes={
        "non_holonomic_excluded": (WARNING,
            "The vehicle moves sideways, so the car's non-holonomic constraints are excluded. It "
            "may be sliding or carried. If it is neither, check imu.rpy_deg and `vehicle`."),
        "zero_velocity_excluded": (OK,
            "The car seems to stand but the fixes move, as on ice or a deck, so it is not held."),
    },
    parameters=(
        number("car.axle_x", 0.0, "m", (-50.0, 50.0),
               "How far ahead of base_link the axle that does not steer lies. It is learnt."),
    ),
)
# fmt: on
