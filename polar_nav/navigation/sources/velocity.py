"""GNSS velocity."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from polar_nav.core.kalman.blocks import ANY_FORCE
from polar_nav.core.layouts import EARTH_VELOCITY
from polar_nav.errors import InputError
from polar_nav.navigation.parameters.parameter import choice, flag, number
from polar_nav.navigation.results import OK, WARNING, Notice
from polar_nav.navigation.sources import messages
from polar_nav.navigation.sources.declaration import (
    FASTEST_M_S,
    Counts,
    Measurement,
    Source,
    Stated,
    Table,
    Topic,
    Values,
    is_variance,
    own_delay,
    receiver_lag_s,
    sigmas_of,
    slow_error,
    variances_of,
)

_SMALLEST_VARIANCE_M2_S2 = 0.02**2
_DELAY_STD_S = 0.1  # any wider, and in a steady turn it passes for tilt
_USUAL_FIX_M2 = 3.0**2  # poorer fixes, as a phone's, come with far poorer velocities


class Velocity(NamedTuple):
    """The antenna's velocity against true north. `up_m_s` may be NaN."""

    t: float
    east_m_s: float
    north_m_s: float
    up_m_s: float
    variance_enu_m2_s2: Sequence[float] | None = None  # three numbers


def _screen(settings: Any, counts: Counts) -> Callable[[Velocity], Measurement | None]:
    default_m2_s2 = settings["gnss.velocity_std"] ** 2
    per_fix_m4 = 0.0 if "gnss.velocity_std" in settings.given else default_m2_s2 / _USUAL_FIX_M2**2

    def screen(velocity: Velocity) -> Measurement | None:
        _, east, north, up, claimed = velocity
        if not math.hypot(east, north) < FASTEST_M_S:
            counts["velocity_invalid"] += 1
            return None
        variances = [
            max(value, _SMALLEST_VARIANCE_M2_S2) if is_variance(value) else default_m2_s2
            for value in (messages.UNSTATED if claimed is None else claimed)
        ]
        if len(variances) != 3:
            raise InputError("A velocity's variance must be three numbers: east, north and up.")
        growth = per_fix_m4 * (variances[0] == default_m2_s2)
        return (east, north, up if abs(up) < FASTEST_M_S else math.nan, *variances, growth)

    return screen if settings["gnss.use_velocity"] else lambda velocity: None


def _reader(type_name: str, settings: Values) -> Callable[[float, messages.Vector], Velocity]:
    is_ned = settings["gnss.velocity_axes"] == "ned"

    def read(t: float, twist: messages.Vector) -> Velocity:
        (x, y, z), (xx, yy, zz) = twist
        if z == 0.0 and not zz > 0.0:
            z = math.nan  # speed and course give no climb rate, and their drivers leave it at zero
        if is_ned:
            x, y, z, xx, yy = y, x, -z, yy, xx
        return Velocity(t, x, y, z, (xx, yy, zz) if xx or yy or zz else None)

    return read


def _convention(type_name: str, settings: Stated) -> Notice | None:
    if "gnss.velocity_axes" in settings.given:
        return None
    text = (
        f"GNSS velocity ({type_name.rpartition('/')[2]}) is read as east, north, up. "
        "If the driver gives north, east, down, set gnss.velocity_axes to ned."
    )
    return Notice("velocity_convention", OK, text)


# fmt: off
_PARAMETERS = (
    flag("gnss.use_velocity", True, "Fuse GNSS velocity where it is given."),
    number("gnss.velocity_delay", 0.0, "s", (-1.0, 1.0),
           "Time by which velocities are later than fixes. It is learnt."),
    number("gnss.velocity_std", 0.3, "m/s", (1e-3, 100.0),
           "Sigma of a GNSS velocity that states none. Unset, it grows with the fixes' past 3 m."),
    choice("gnss.velocity_axes", ("enu", "ned"), "Axes of the velocity on `gps/vel`."),
)

_CAUSES = {
    "velocity_invalid": (WARNING, "Dropped a GNSS velocity that is not finite."),
    "velocity_rejected": (WARNING,
        "Rejected a GNSS velocity. If many are, check gnss.delay and gnss.velocity_axes."),
    "velocity_at_pole": (OK, "Left out a GNSS velocity too near the pole for true north."),
}
# fmt: on

SOURCE = Source(
    name="velocity",
    sensor="gnss",
    kind=1,
    noun="GNSS velocity",
    title="GNSS velocity",
    reading=Velocity,
    is_gnss=True,
    holds=EARTH_VELOCITY,
    lag_s=receiver_lag_s,
    parameters=_PARAMETERS,
    screen=_screen,
    causes=_CAUSES,
    on_unused=lambda *_: "velocity_at_pole",
    other_channels=("climb",),
    blocks=lambda settings: [
        own_delay("velocity_delay", "gnss.velocity_delay", ANY_FORCE, _DELAY_STD_S, settings),
        slow_error("velocity_error"),
    ],
    topic=Topic(
        name="gps/vel",
        types=(messages.TWIST_WITH_COVARIANCE, messages.TWIST),
        driver_names=("vel", "fix_velocity", "gps_vel", "twist_gnss"),
        frame_id="gps",
        reader=_reader,
        body=messages.vector_of,
        convention=_convention,
    ),
    table=Table(
        stem="gnss",
        units=dict.fromkeys(("ve", "vn", "vu", "std_ve", "std_vn", "std_vu"), "m/s"),
        groups=(("ve", "vn"), ("std_ve", "std_vn")),
        telling=2,
        reading=lambda t, ve, vn, vu, *sigmas: Velocity(t, ve, vn, vu, variances_of(sigmas)),
        cells=lambda velocity: [*velocity[1:4], *sigmas_of(velocity.variance_enu_m2_s2)],
    ),
)
