"""Velocity in a sensor's own axes: a DVL, a ship's log, airspeed, or visual or lidar odometry."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from transforms3d.euler import euler2axangle

from polar_nav.core.kalman.blocks import StateBlock
from polar_nav.core.layouts import BODY_VELOCITY
from polar_nav.errors import InputError
from polar_nav.navigation.parameters.parameter import (
    ANGLES,
    LEVER_ARM,
    ZEROS,
    choice,
    number,
    numbers,
    string,
)
from polar_nav.navigation.results import OK, WARNING, Notice
from polar_nav.navigation.sources import messages
from polar_nav.navigation.sources.declaration import (
    FASTEST_M_S,
    Counts,
    Measurement,
    Mounting,
    Source,
    Stated,
    Table,
    Topic,
    Values,
    learnt_lever,
    learnt_misalignment,
    sigmas_of,
    variances_of,
)

_SMALLEST_VARIANCE_M2_S2 = 0.002**2
_UNMEASURED_M2_S2 = 1e3  # drivers give an axis that they do not measure at least this variance
# The noise of a reading that states none: at rest, and as a share of the speed.
_USUAL_M_S = 0.03
_USUAL_SHARE = {"ground": 0.01, "fluid": 0.03, "ice": 0.01}
# The sigmas of a current and of its waves, and of a wind and of its gusts. Both last seconds.
_WATER_M_S, _AIR_M_S, _GUST_S = (1.0, 0.3), (15.0, 3.0), 5.0
_ICE_M_S = (0.3, 0.0)  # its drift


class BodyVelocity(NamedTuple):
    """A sensor's velocity along its own axes. An axis that it does not measure is NaN."""

    t: float
    x_m_s: float
    y_m_s: float
    z_m_s: float
    variance_m2_s2: Sequence[float] | None = None  # three numbers


class _BottomTrack(BodyVelocity):
    """A ping that says that it is against a surface."""


class _WaterTrack(BodyVelocity):
    """One that says that it is against the water."""


def _screen(settings: Values, counts: Counts) -> Callable[[BodyVelocity], Measurement | None]:
    default_m_s = settings["body_velocity.std"]
    usual: str = settings["body_velocity.reference"]
    stated = {_BottomTrack: "ice" if usual == "ice" else "ground", _WaterTrack: "fluid"}

    def screen(velocity: BodyVelocity) -> Measurement | None:
        claimed = messages.UNSTATED if velocity.variance_m2_s2 is None else velocity.variance_m2_s2
        if len(claimed) != 3:
            raise InputError("A body velocity's variance must be three numbers: x, y and z.")
        speeds = [
            math.nan if variance >= _UNMEASURED_M2_S2 else speed
            for speed, variance in zip(velocity[1:4], claimed, strict=True)
        ]
        measured = [speed for speed in speeds if not math.isnan(speed)]
        if not (measured and math.hypot(*measured) < FASTEST_M_S):
            counts["body_velocity_invalid"] += 1
            return None
        reference = stated.get(type(velocity), usual)
        share_m_s = _USUAL_SHARE[reference] * math.hypot(*measured)
        std_m_s = default_m_s or math.hypot(_USUAL_M_S, share_m_s)
        variances = [max(v, _SMALLEST_VARIANCE_M2_S2) if v > 0.0 else std_m_s**2 for v in claimed]
        return (*speeds, *variances, float(reference != "ground"))

    return screen


def _flow_std_m_s(settings: Values) -> tuple[float, float]:
    reference = settings["body_velocity.reference"]
    if reference == "ground":  # a Dvl message may still say that it tracks the water
        return _WATER_M_S if settings["body_velocity.topic"] else (0.0, 0.0)
    is_wet = any(value != "air" for name, value in settings.items() if name.endswith(".medium"))
    if reference == "ice":
        return _ICE_M_S
    return _WATER_M_S if is_wet or settings["vehicle"] == "ship" else _AIR_M_S


def _blocks(settings: Values) -> list[StateBlock]:
    flow_std_m_s, gust_m_s = _flow_std_m_s(settings)
    axis, angle_rad = euler2axangle(*np.radians(settings["body_velocity.rpy_deg"]), "sxyz")
    return [
        StateBlock(
            "body_velocity_scale",
            [1.0 / settings["body_velocity.scale"] - 1.0],
            [0.05 if settings["body_velocity.reference"] == "fluid" else 0.02],
            parameter="body_velocity.scale",
            as_parameter=lambda share: [1.0 / (1.0 + share[0])],
        ),
        learnt_misalignment("body_velocity_misalignment", "body_velocity.rpy_deg", settings),
        learnt_lever("body_velocity_lever", "body_velocity.xyz", None, settings),
        StateBlock("flow", ZEROS, [flow_std_m_s] * 3, is_earth_fixed=True),
        StateBlock("gust", ZEROS, [gust_m_s] * 3, correlation_time_s=_GUST_S, is_earth_fixed=True),
        StateBlock("body_velocity_mounting", (angle_rad * axis).tolist()),
    ]


def _of_twist(t: float, twist: messages.Vector) -> BodyVelocity:
    """A log or an airspeed sensor leaves the axes that it lacks at zero, with no variance."""
    (x, y, z), variance = twist
    y = math.nan if y == 0.0 and not variance[1] > 0.0 else y
    z = math.nan if z == 0.0 and not variance[2] > 0.0 else z
    return BodyVelocity(t, x, y, z, variance if any(variance) else None)


def _reader(type_name: str, settings: Values) -> Callable[..., BodyVelocity]:
    is_under_ice = settings["body_velocity.reference"] == "ice"  # the one flow is then the ice's
    by_mode = {None: BodyVelocity, False: _BottomTrack, True: _WaterTrack}

    def of_ping(t: float, ping: messages.Ping) -> BodyVelocity:
        if not ping.has_lock or (is_under_ice and ping.is_water_track):
            return BodyVelocity(t, math.nan, math.nan, math.nan)
        (x, y, z), variance = ping.velocity
        return by_mode[ping.is_water_track](t, x, y, z, variance if max(variance) > 0.0 else None)

    return of_ping if type_name == messages.DVL else _of_twist


def _convention(type_name: str, settings: Stated) -> Notice | None:
    if type_name != messages.DVL or "body_velocity.rpy_deg" in settings.given:
        return None
    text = (
        "A Dvl's z axis is the way that it looks. Unless /tf_static gives its mounting, set "
        "body_velocity.rpy_deg: [180, 0, 0] for one that looks down."
    )
    return Notice("body_velocity_convention", OK, text)


# fmt: off
_PARAMETERS = (
    string("body_velocity.topic", "",
           "Twist, Odometry or Dvl topic of a velocity in its sensor's own axes. Empty is off."),
    choice("body_velocity.reference", tuple(_USUAL_SHARE),
           "What that velocity is against, unless a ping says. The current or wind of a `fluid` "
           "is estimated, and so is the drift of `ice`."),
    numbers("body_velocity.rpy_deg", ZEROS, "°", ANGLES, "That sensor's orientation in base_link."),
    numbers("body_velocity.xyz", ZEROS, "m", LEVER_ARM, "Its position in base_link. It is learnt."),
    number("body_velocity.scale", 1.0, "", (0.5, 2.0), "Factor applied to the body velocity."),
    number("body_velocity.std", None, "m/s", (1e-3, 100.0),
           "Sigma of a body velocity that states none. Unset, 0.03 with 1% of the speed, or 3% "
           "against the fluid."),
)

_CAUSES = {
    "body_velocity_invalid": (WARNING,
        "Dropped a body velocity with no usable axis: it is not finite, or a DVL has no lock or "
        "tracks the water where body_velocity.reference is ice."),
    "body_velocity_excluded": (WARNING,
        "The body velocity readings disagree with the IMU and the other sensors, so they are "
        "excluded. Check body_velocity.rpy_deg and body_velocity.xyz, and on drifting ice or in a "
        "current, body_velocity.reference."),
    "body_velocity_rejected": (WARNING,
        "Rejected a body velocity. If many are, check body_velocity.rpy_deg, "
        "body_velocity.xyz, body_velocity.reference and body_velocity.std."),
}
# fmt: on

SOURCE = Source(
    name="body_velocity",
    sensor="body_velocity",
    kind=5,
    noun="body velocity",
    title="Body velocity",
    reading=BodyVelocity,
    holds=BODY_VELOCITY,
    parameters=_PARAMETERS,
    screen=_screen,
    other_channels=("body_velocity_z",),
    causes=_CAUSES,
    blocks=_blocks,
    least_step_s=0.04,
    topic=Topic(
        name="body_velocity",
        parameter="body_velocity.topic",
        types=(messages.TWIST_WITH_COVARIANCE, messages.TWIST, messages.ODOMETRY),
        foreign_types=(messages.DVL,),
        frame_id="body_velocity_link",
        reader=_reader,
        body=messages.vector_of,
        convention=_convention,
    ),
    table=Table(
        stem="body_velocity",
        units=dict.fromkeys(("vx", "vy", "vz", "std_vx", "std_vy", "std_vz"), "m/s"),
        required=("vx", "vy", "vz"),
        reading=lambda t, x, y, z, *sigmas: BodyVelocity(t, x, y, z, variances_of(sigmas)),
        cells=lambda velocity: [*velocity[1:4], *sigmas_of(velocity.variance_m2_s2)],
    ),
    mounting=Mounting("body_velocity.xyz", "body_velocity.rpy_deg"),
)
