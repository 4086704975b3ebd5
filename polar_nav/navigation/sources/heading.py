"""True heading: from a receiver's two antennas, or from a sensor such as a gyrocompass."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from polar_nav.core.kalman.blocks import LEVEL_FORCE, RATE_Z, StateBlock
from polar_nav.navigation.parameters.parameter import choice, number, string
from polar_nav.navigation.results import OK, WARNING, Notice
from polar_nav.navigation.sources import messages
from polar_nav.navigation.sources.declaration import (
    Counts,
    Measurement,
    Source,
    Table,
    Topic,
    Values,
    cell_of,
    given,
    own_delay,
    receiver_lag_s,
)

_SMALLEST_STD_DEG = 0.01
_UBLOX_NO_HEADING_RAD2 = 1000.0
_RAD = math.pi / 180.0
_OFFSET_STD_RAD, _DELAY_STD_S = math.radians(8.0), 0.1


class Heading(NamedTuple):
    """The direction of a dual-antenna baseline or a gyrocompass, clockwise from true north."""

    t: float
    true_deg: float
    std_deg: float | None = None


def _screen(settings: Values, counts: Counts) -> Callable[[Heading], Measurement | None]:
    default_std_deg = settings["heading.std_deg"]

    def screen(heading: Heading) -> Measurement | None:
        _, true_deg, std_deg = heading
        if std_deg is None or not std_deg > 0.0:
            std_deg = default_std_deg
        if not (abs(true_deg) <= 720.0 and std_deg <= 90.0):
            counts["heading_invalid"] += 1
            return None
        variance = (max(std_deg, _SMALLEST_STD_DEG) * _RAD) ** 2
        return (true_deg * _RAD, 0.0, 0.0, variance, 0.0, 0.0, 0.0)

    return screen


def _is_compass(type_name: str, settings: Values) -> bool:
    if settings["heading.convention"] != "auto":
        return settings["heading.convention"] == "compass"
    # nmea_navsat_driver, the usual source of a bare quaternion, does not follow REP 103.
    return type_name == messages.QUATERNION


def _reader(type_name: str, settings: Values) -> Callable[[float, messages.Orientation], Heading]:
    is_compass = _is_compass(type_name, settings)

    def read(t: float, orientation: messages.Orientation) -> Heading:
        (x, y, z, w), variance_rad2 = orientation
        along_x, along_y = w * w + x * x - y * y - z * z, 2.0 * (x * y + w * z)
        if not 0.0 <= variance_rad2 < _UBLOX_NO_HEADING_RAD2 or along_x == along_y == 0.0:
            return Heading(t, math.nan)
        yaw_deg = math.degrees(math.atan2(along_y, along_x))
        true_deg = (yaw_deg if is_compass else 90.0 - yaw_deg) % 360.0
        return Heading(t, true_deg, math.degrees(math.sqrt(variance_rad2)) or None)

    return read


def _orientation(heading: Heading) -> messages.Orientation:
    half_yaw_rad = math.radians((90.0 - heading.true_deg) % 360.0) / 2.0
    quat_xyzw = 0.0, 0.0, math.sin(half_yaw_rad), math.cos(half_yaw_rad)
    return messages.Orientation(quat_xyzw, math.radians(heading.std_deg or 0.0) ** 2)


def _convention(type_name: str, settings: Values) -> Notice | None:
    if settings["heading.convention"] != "auto":
        return None
    sense, other = "anticlockwise from east", "compass"
    if _is_compass(type_name, settings):
        sense, other = "clockwise from north", "enu"
    text = (
        f"The yaw of the heading topic ({type_name.rpartition('/')[2]}) is read as {sense}. "
        f"If the driver differs, set heading.convention to {other}."
    )
    return Notice("heading_convention", OK, text)


def _blocks(settings: Values) -> list[StateBlock]:
    offset = StateBlock(
        "heading_offset",
        [math.radians(settings["heading.offset_deg"])],
        [_OFFSET_STD_RAD],
        excited_by=[LEVEL_FORCE],
        needs_evidence=True,
        parameter="heading.offset_deg",
        unit="°",
        as_parameter=lambda offset: [math.degrees(offset[0])],
    )
    return [offset, own_delay("heading_delay", "heading.delay", RATE_Z, _DELAY_STD_S, settings)]


# fmt: off
_PARAMETERS = (
    number("heading.offset_deg", 0.0, "°", (-360.0, 360.0),
           "Direction of the baseline or lubber line, clockwise from base_link's forward axis."),
    number("heading.delay", 0.0, "s", (-1.0, 1.0),
           "Time by which headings are later than fixes. It is learnt."),
    number("heading.std_deg", 1.0, "°", (1e-3, 45.0),
           "Sigma of a heading that states none."),
    choice("heading.convention", ("auto", "enu", "compass"),
           "Sense of the yaw in its messages: `enu` is anticlockwise from east, `compass` "
           "clockwise from north. `auto` takes `compass` for QuaternionStamped, otherwise `enu`."),
)

_CAUSES = {
    "heading_invalid": (WARNING, "Dropped a heading that is not finite, or has no useful sigma."),
    "heading_rejected": (WARNING,
        "Rejected a dual-antenna heading. If many are, check heading.offset_deg and "
        "heading.convention."),
    "heading_excluded": (WARNING,
        "The dual-antenna heading disagrees with the IMU and the fixes, so it is excluded. If it "
        "is not stuck, check heading.offset_deg (180 if reversed) and heading.convention."),
    "heading_unchecked": (WARNING,
        "The second antenna is taken to lie straight ahead, which only driving can check. Give "
        "heading.offset_deg, even if it is 0."),
    "heading_at_pole": (OK, "Left out a heading too near the pole for true north."),
}
# fmt: on

SOURCE = Source(
    name="heading",
    sensor="gnss",
    kind=2,
    noun="heading",
    title="Dual-antenna heading",
    reading=Heading,
    is_gnss=True,
    lag_s=receiver_lag_s,
    parameters=_PARAMETERS,
    screen=_screen,
    causes=_CAUSES,
    on_unused=lambda *_: "heading_at_pole",
    blocks=_blocks,
    unchecked=("heading.offset_deg", "heading_unchecked"),
    topic=Topic(
        name="gps/heading",
        types=(messages.IMU, messages.QUATERNION, messages.POSE_WITH_COVARIANCE),
        driver_names=("heading", "navheading"),
        frame_id="gps",
        reader=_reader,
        body=_orientation,
        convention=_convention,
    ),
    table=Table(
        stem="gnss",
        # Not plain `heading`, which in most receivers' logs is the course over ground.
        units=dict.fromkeys(("dual_heading", "std_dual_heading"), "°"),
        reading=lambda t, true_deg, std_deg: Heading(t, true_deg, given(std_deg)),
        cells=lambda heading: [heading.true_deg, cell_of(heading.std_deg)],
    ),
)


def _own_blocks(settings: Values) -> list[StateBlock]:
    std = [math.radians(settings["heading.wander_deg"])]
    # A gyrocompass settles over a good part of its 84 min period.
    return [*_blocks(settings), StateBlock("heading_error", [0.0], std, correlation_time_s=900.0)]


# fmt: off
_OWN_PARAMETERS = (
    string("heading.topic", "", "Imu, QuaternionStamped or pose topic of the heading."),
    number("heading.wander_deg", 0.3, "°", (0.0, 45.0), "Sigma of the error that lasts minutes."),
)
# fmt: on

SENSOR = replace(
    SOURCE,
    sensor="heading",
    title="Heading",
    is_gnss=False,
    lag_s=lambda settings: (0.0, 0.0),
    parameters=(*_PARAMETERS, *_OWN_PARAMETERS),
    causes={
        cause: (level, text.replace("dual-antenna ", ""))
        for cause, (level, text) in _CAUSES.items()
    },
    blocks=_own_blocks,
    unchecked=("", ""),
    table=replace(
        SOURCE.table,
        stem="heading",
        units={"heading": "°", "std_heading": "°"},
        required=("heading",),
    ),
)
