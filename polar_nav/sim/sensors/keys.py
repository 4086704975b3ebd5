"""The scenario's keys of a sensor that `sensors` names."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from polar_nav.navigation.parameters.parameter import GEODETIC_RANGES, Parameter, number, numbers
from polar_nav.navigation.sources import TYPES


class Kind(NamedTuple):
    """Its keys are the unnamed sensor's with its prefix, and these."""

    own: tuple[Parameter, ...] = ()
    told: tuple[str, ...] = ()  # the filter's parameters that are keys too, and are passed on


def _rate(prefix: str, default_hz: float) -> Parameter:
    return number(f"{prefix}.rate", default_hz, "Hz", (0.001, 200.0), "Rate of readings.")


def _std(name: str, default: float, unit: str, most: float) -> Parameter:
    return number(name, default, unit, (0.0, most), "Sigma of a reading.")


# fmt: off
KINDS = {
    "gnss": Kind((number("heading.std_deg", None, "°", (0.0, 45.0), "Adds its headings."),),
                 ("gnss.xyz", "gnss.delay", "heading.offset_deg")),
    "wheel": Kind((_std("wheel.std", 0.05, "m/s", 100.0),)),
    "pressure": Kind((_std("pressure.std", 10.0, "Pa", 1e5),), ("pressure.medium", "pressure.xyz")),
    "body_velocity": Kind((_std("body_velocity.std", 0.02, "m/s", 100.0),),
                          ("body_velocity.rpy_deg", "body_velocity.xyz",
                           "body_velocity.reference")),
    "mag": Kind((_std("mag.std", 2e-7, "T", 1e-4),), ("mag.rpy_deg", "mag.year")),
    "heading": Kind((_rate("heading", 10.0), _std("heading.std_deg", 0.2, "°", 45.0)),
                    ("heading.offset_deg",)),
    "position": Kind((_rate("position", 1.0),
                      numbers("position.std", (2.0, 2.0), "m", ((0.0, 1e3),) * 2,
                              "Horizontal and vertical sigma."),
                      number("position.outliers", 0.0, "", (0.0, 1.0), "Share thrown far off.")),
                     ("position.xyz", "position.delay")),
    "range": Kind((_rate("range", 1.0), _std("range.std", 0.5, "m", 1e3),
                   numbers("range.beacon", None, "°, °, m", GEODETIC_RANGES, "Its place.")),
                  ("range.xyz", "range.beacon")),
    "pose": Kind((_rate("pose", 10.0),),
                 ("pose.xyz", "pose.rpy_deg", "pose.std", "pose.std_deg", "pose.drift_deg")),
}
# fmt: on


def own_name(sensor: str, type_name: str, key: str) -> str:
    return f"{sensor}.{key.removeprefix(type_name + '.')}"


def keys_of(type_name: str, unnamed: Mapping[str, Parameter]) -> dict[str, Parameter]:
    """Return a type's keys by the names that its simulated sensor reads."""
    kind = KINDS[type_name]
    declared = {p.name: p for source in TYPES[type_name] for p in source.parameters}
    keys = {name: declared[name] for name in kind.told}
    keys |= {name: key for name, key in unnamed.items() if name.startswith(f"{type_name}.")}
    return keys | {key.name: key for key in kind.own}


def named_keys(
    sensor: str, type_name: str, unnamed: Mapping[str, Parameter]
) -> dict[str, Parameter]:
    keys = keys_of(type_name, unnamed).values()
    renamed = (replace(key, name=own_name(sensor, type_name, key.name)) for key in keys)
    return {key.name: key for key in renamed}
