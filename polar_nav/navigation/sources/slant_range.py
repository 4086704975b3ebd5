"""The slant range to a beacon whose place is known."""

import math
from collections.abc import Callable
from typing import NamedTuple

from polar_nav.core.kalman.blocks import StateBlock
from polar_nav.core.layouts import PLACE
from polar_nav.navigation.parameters.parameter import (
    GEODETIC_RANGES,
    LEVER_ARM,
    ZEROS,
    Parameter,
    number,
    numbers,
    string,
)
from polar_nav.navigation.results import WARNING
from polar_nav.navigation.sources import messages
from polar_nav.navigation.sources.declaration import (
    Companion,
    Counts,
    Measurement,
    Mounting,
    Source,
    Table,
    Topic,
    Values,
    cell_of,
    given,
    lever_arm,
)

_FURTHEST_M = 1e6
_SCALE_STD = 0.01  # the speed of sound in the sea spans 1,450 to 1,550 m/s


class Range(NamedTuple):
    """The distance to a beacon, and where that was. A place left NaN is `NAME.beacon`."""

    t: float
    range_m: float
    lat_deg: float = math.nan
    lon_deg: float = math.nan
    alt_m: float = math.nan
    std_m: float | None = None


def _screen(settings: Values, counts: Counts) -> Callable[[Range], Measurement | None]:
    beacon = settings["range.beacon"]  # a place, or a topic whose places come in the readings
    fixed = beacon if isinstance(beacon, tuple) else (math.nan,) * 3

    def screen(reading: Range) -> Measurement | None:
        place = fixed if all(map(math.isnan, reading[2:5])) else reading[2:5]
        is_placed = all(a <= x <= b for x, (a, b) in zip(place, GEODETIC_RANGES, strict=True))
        if not (0.0 < reading.range_m < _FURTHEST_M and is_placed):
            counts["range_invalid"] += 1
            return None
        std_m = reading.std_m if 0.0 < (reading.std_m or 0.0) < _FURTHEST_M else None
        variance = (std_m or settings["range.std"]) ** 2
        lat, lon = math.radians(place[0]), math.radians(place[1])
        return (reading.range_m, 0.0, 0.0, variance, 0.0, 0.0, lat, lon, place[2])

    return screen


def _blocks(settings: Values) -> list[StateBlock]:
    return [
        StateBlock(
            "range_scale",
            [1.0 / settings["range.scale"] - 1.0],
            [_SCALE_STD],
            parameter="range.scale",
            as_parameter=lambda share: [1.0 / (1.0 + share[0])],
        ),
        StateBlock("range_lever", lever_arm(settings, "range.xyz")),
    ]


def _of_message(t: float, distance: messages.Scalar) -> Range:
    std_m = math.sqrt(distance.variance) if distance.variance > 0.0 else None
    return Range(t, distance.value, std_m=std_m)


def _with_beacon(reading: Range, beacon: messages.Position) -> Range:
    return Range(*reading[:2], *beacon[:3], reading.std_m) if beacon.status >= 0 else reading


def _beacon(reading: Range) -> messages.Position | None:
    return None if math.isnan(reading.lat_deg) else messages.Position(*reading[2:5], None, 0)


# fmt: off
_PARAMETERS = (
    string("range.topic", "", "Range topic of the distance."),
    Parameter("range.beacon", tuple, None,
              "The beacon's latitude, longitude and height, or a NavSatFix topic that gives them.",
              "°, °, m", GEODETIC_RANGES, may_be_text=True),
    numbers("range.xyz", ZEROS, "m", LEVER_ARM, "The transducer's position in base_link."),
    number("range.std", 1.0, "m", (1e-3, 1e3), "Sigma of a range that states none."),
    number("range.scale", 1.0, "", (0.5, 2.0), "Factor on the range. It is learnt."),
)

_CAUSES = {
    "range_invalid": (WARNING,
        "Dropped a range that is not positive and finite, or has no beacon. Check range.beacon."),
    "range_rejected": (WARNING,
        "Rejected a range. If many are, check the beacon's place, range.scale and range.std."),
}
# fmt: on

SENSOR = Source(
    name="range",
    sensor="range",
    kind=7,
    noun="range",
    title="Range",
    reading=Range,
    holds=PLACE,
    parameters=_PARAMETERS,
    screen=_screen,
    causes=_CAUSES,
    blocks=_blocks,
    topic=Topic(
        name="range",
        types=(messages.RANGE,),
        frame_id="range_link",
        reader=lambda type_name, settings: _of_message,
        body=lambda reading: messages.Scalar(reading.range_m, (reading.std_m or 0.0) ** 2),
        companion=Companion(
            name="beacon",
            parameter="range.beacon",
            type=messages.NAV_SAT_FIX,
            complete=_with_beacon,
            body=_beacon,
        ),
    ),
    table=Table(
        stem="range",
        units={"range": "m", "lat": "°", "lon": "°", "alt": "m", "std_range": "m"},
        required=("range",),
        groups=(("lat", "lon", "alt"),),
        reading=lambda t, range_m, lat, lon, alt, std: Range(t, range_m, lat, lon, alt, given(std)),
        cells=lambda reading: [*reading[1:5], cell_of(reading.std_m)],
    ),
    mounting=Mounting(xyz="range.xyz"),
)
