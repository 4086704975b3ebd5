"""The units that headers state, however they are spelt."""

import math
import re
from functools import cache

from polar_nav.navigation.parameters.units import STANDARD_GRAVITY_M_S2 as _G

_DEG = math.radians(1.0)
_FOOT_M = 0.3048

# The units of each quantity, in plain spelling, and their sizes.
_QUANTITIES: tuple[dict[str, float], ...] = (
    {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9},
    {"deg": 1.0, "rad": 1.0 / _DEG},
    {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "km": 1e3, "ft": _FOOT_M},
    {"m/s": 1.0, "cm/s": 1e-2, "mm/s": 1e-3, "km/h": 1 / 3.6, "ft/s": _FOOT_M}
    | {"kn": 1852 / 3600, "mph": 0.44704},
    {"rad/s": 1.0, "mrad/s": 1e-3, "deg/s": _DEG, "mdeg/s": 1e-3 * _DEG, "deg/h": _DEG / 3600},
    {"m/s2": 1.0, "g": _G, "mg": 1e-3 * _G, "ft/s2": _FOOT_M},
    {"pa": 1.0, "hpa": 1e2, "kpa": 1e3, "mbar": 1e2, "dbar": 1e4, "bar": 1e5, "psi": 6894.757293},
    {"t": 1.0, "mt": 1e-3, "ut": 1e-6, "nt": 1e-9, "g": 1e-4, "mg": 1e-7},
)

# fmt: off
_SPELLINGS = (
    # In a legacy code page, ², µ and ° arrive as replacement characters.
    ("s\ufffd", "s2"), ("\ufffd(?=[st]$)", "u"), ("\ufffd", "deg"),
    (r"[\s()\[\]^*·]", ""), ("_per_|per|_", "/"), ("²", "2"), ("[µμ]|micro", "u"),
    ("milli", "m"), ("nano", "n"), ("kilo", "k"),
    (r"sec(ond)?s?|utc|gmt", "s"), (r"met(er|re)s?", "m"), (r"°|degrees?", "deg"),
    (r"radians?", "rad"), ("feet", "ft"), ("^(knots?|kts?)$", "kn"), ("^(kmh|kph)$", "km/h"),
    ("hour|hr", "h"), ("tesla", "t"), ("gauss|ga$", "g"), ("dps", "deg/s"), ("mps", "m/s"),
    ("^(rad|deg)p?s$", r"\1/s"), ("^m/?ss$|^ms2$", "m/s2"), ("/s/s", "/s2"),
    ("/?s-1$", "/s"), ("/?s-2$", "/s2"),
)
# fmt: on


@cache
def plain(unit: str) -> str:
    """Return a unit in the spelling of this module. It is empty where none is stated."""
    unit = unit.lower()
    for pattern, replacement in _SPELLINGS:
        unit = re.sub(pattern, replacement, unit)
    return "" if unit == "-" else unit


def is_unit(text: str) -> bool:
    return any(plain(text) in sizes for sizes in _QUANTITIES)


def alternatives(expected: str) -> dict[str, float]:
    """Return the units that can stand for this one, each with its size in it."""
    expected = plain(expected)
    sizes = next((sizes for sizes in _QUANTITIES if expected in sizes), {expected: 1.0})
    return {unit: size / sizes[expected] for unit, size in sizes.items()}
