"""The sources and the parameters that a list of `sensors` calls for."""

import re
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

from polar_nav.core.kalman.blocks import FIRST_ASSUMPTION
from polar_nav.errors import SettingsError
from polar_nav.navigation.assumptions import ASSUMPTIONS
from polar_nav.navigation.parameters.parameter import Parameter, number
from polar_nav.navigation.settings.engine_parameters import ENGINE_PARAMETERS
from polar_nav.navigation.settings.interface_parameters import INTERFACE_PARAMETERS
from polar_nav.navigation.sources import SOURCES, TYPES
from polar_nav.navigation.sources.declaration import Source, Values
from polar_nav.navigation.sources.named import named_sources

# These begin the names of causes, or are other files of a CSV recording.
_RESERVED: tuple[str, ...] = (
    "truth",
    "reference",
    "solution",
    "source",
    "fixes",
    "no",
    "saved",
    "saved_state",
)
_RESERVED += ("sensors", "use_sim_time", "qos_overrides")  # and these are the node's


class Declared(NamedTuple):
    sources: dict[str, Source[Any]]
    parameters: dict[str, Parameter]


def _lateness(sensor: str) -> Parameter:
    text = "As `gnss.max_lateness`, for this sensor. Unset, it is that."
    return number(f"{sensor}.max_lateness", None, "s", (0.0, 120.0), text)


def _type(sensor: str) -> Parameter:
    return Parameter(f"{sensor}.type", str, None, "The kind of sensor.", choices=tuple(TYPES))


def _built_in() -> Declared:
    parameters = list(ENGINE_PARAMETERS)
    for source in SOURCES.values():
        parameters += [*source.parameters, *([] if source.is_gnss else [_lateness(source.sensor)])]
    parameters += [*(p for each in ASSUMPTIONS for p in each.parameters), *INTERFACE_PARAMETERS]
    return Declared(SOURCES, {p.name: p for p in parameters})


BUILT_IN = _built_in()


@lru_cache
def _with_sensors(types: tuple[tuple[str, str], ...]) -> Declared:
    sources, parameters = dict(SOURCES), dict(BUILT_IN.parameters)
    for sensor, type_name in types:
        added = named_sources(sensor, TYPES[type_name])
        taken = {name.partition(".")[0] for name in parameters} | set(_RESERVED)
        taken |= {name for source in sources.values() for name in source.channels}
        taken |= {name for assumption in ASSUMPTIONS for name in assumption.channels}
        taken = {name.lower() for name in taken}  # files are found in any letter case
        if clash := [name for each in added for name in each.channels if name.lower() in taken]:
            raise SettingsError(
                f"A sensor cannot be named '{sensor}', because '{clash[0]}' is already the name of "
                "a sensor, a group of parameters or a file."
            )
        for source in added:
            sources[source.name] = replace(source, number=len(sources))
        own = [
            _type(sensor),
            *(p for source in added for p in source.parameters),
            _lateness(sensor),
        ]
        parameters |= {p.name: p for p in own}
    return Declared(sources, parameters)


def parameters_for(sensor: str, type_name: object) -> dict[str, Parameter]:
    """Return one sensor's own parameters, or only `NAME.type` while it cannot be declared."""
    try:
        declared = declared_by({"sensors": [sensor], f"{sensor}.type": type_name})
    except SettingsError:
        return {f"{sensor}.type": _type(sensor)}
    return {name: p for name, p in declared.parameters.items() if name not in BUILT_IN.parameters}


def declared_by(values: Values) -> Declared:
    """Return what is declared once the `sensors` among some values are, or raise SettingsError."""
    sensors, types = BUILT_IN.parameters["sensors"].checked(values.get("sensors")) or (), {}
    for sensor in sensors:
        if not re.fullmatch(r"[A-Za-z](_?[A-Za-z0-9]){0,39}", sensor):
            raise SettingsError(
                f"sensors has {sensor!r}. A name is a letter, and then up to 39 letters, digits "
                "and single underscores."
            )
        if sensor in types:
            raise SettingsError(f"sensors has '{sensor}' twice.")
        types[sensor] = _type(sensor).checked(values.get(f"{sensor}.type"))
        if types[sensor] is None:
            raise SettingsError(f"{sensor}.type is not set. It is one of {', '.join(TYPES)}.")
    room = FIRST_ASSUMPTION - len(SOURCES)
    if sum(len(TYPES[type_name]) for type_name in types.values()) > room:
        raise SettingsError(f"sensors may have {room} names, where a receiver counts as three.")
    return _with_sensors(tuple(types.items()))
