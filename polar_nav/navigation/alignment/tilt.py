"""What can be told of the attitude before there is a position."""

import math

from polar_nav.core.algebra.vectors import Record, norm, sub, vec
from polar_nav.core.imu.conditions import is_weight
from polar_nav.navigation.alignment.prior import levelled
from polar_nav.navigation.parameters.grades import Grade
from polar_nav.navigation.results import Tilt


def tilt_of(engine: Record, figures: Grade) -> Tilt | None:
    """Return the tilt at the newest sample, or None if the force is not the vehicle's weight."""
    levelling, motion = engine["levelling"], engine["motion"]
    x, y, z = force = vec(levelling["force"])
    if levelling["t"] != motion["t"] or not is_weight(norm(force)):
        return None
    bias_rad = figures.accel_bias_m_s2 / norm(force)
    return Tilt(
        t=float(motion["t"]),
        roll_deg=math.degrees(math.atan2(y, z)),
        pitch_deg=math.degrees(math.atan2(x, math.hypot(y, z))),
        quat_body_to_level=levelled(force),
        std_deg=math.degrees(math.sqrt(bias_rad**2 + levelling["spread"])),
        rate_rad_s=sub(vec(motion["rate"]["newest"]), vec(levelling["gyro_bias"])),
        force_m_s2=vec(motion["force"]["newest"]),
    )
