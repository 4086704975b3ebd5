"""A measured place that is not from GNSS, such as a USBL's or a total station's."""

import re
from dataclasses import replace

from polar_nav.navigation.parameters.parameter import LEVER_ARM, ZEROS, number, numbers, string
from polar_nav.navigation.sources import fix
from polar_nav.navigation.sources.declaration import Mounting, Renamed, Values

# A fix's own screen, blocks and causes serve, with these for what only a receiver has.
_FIXED = {"gnss.accept_unknown_status": True, "gnss.delay_std": 0.0, "gnss.xyz_std": 0.0}


def _as_receiver(settings: Values) -> Values:
    names = {f"gnss.{p.name.partition('.')[2]}": p.name for p in _PARAMETERS}
    return {**Renamed(settings, names), **_FIXED}


# fmt: off
_PARAMETERS = (
    string("position.topic", "", "NavSatFix topic of the position."),
    numbers("position.xyz", ZEROS, "m", LEVER_ARM, "The point in base_link that is measured."),
    number("position.delay", 0.0, "s", (-2.0, 30.0), "Time by which its stamps are late."),
    numbers("position.default_std", (3.0, 6.0), "m", ((1e-3, 1e3),) * 2,
            "Horizontal and vertical sigma of a position that has no usable covariance."),
    number("position.min_std", 0.005, "m", (1e-4, 100.0), "Floor under its sigmas."),
    number("position.wander_time", 0.0, "s", (0.0, 86_400.0),
           "Correlation time of errors that last. 0 takes all errors as independent."),
    number("position.altitude_offset", 0.0, "m", (-200.0, 200.0),
           "Added to each altitude. Give the geoid's height if altitudes are above sea level."),
)
# fmt: on

SENSOR = replace(
    fix.SOURCE,
    sensor="position",
    noun="position",
    title="Position",
    is_gnss=False,
    lag_s=lambda settings: (settings["position.delay"], 0.0),
    parameters=_PARAMETERS,
    screen=lambda settings, counts: fix.SOURCE.screen(_as_receiver(settings), counts),
    causes={
        cause: (level, re.sub(r"gnss(?=\.(default_std|min_std|wander_time))", "position", text))
        for cause, (level, text) in fix.SOURCE.causes.items()
    },
    blocks=lambda settings: [
        replace(block, parameter="") for block in fix.SOURCE.blocks(_as_receiver(settings))
    ],
    topic=replace(fix.SOURCE.topic, frame_id="position_link"),
    table=replace(fix.SOURCE.table, required=("lat", "lon"), groups=(("std_e", "std_n"),)),
    mounting=Mounting(xyz="position.xyz"),
)
