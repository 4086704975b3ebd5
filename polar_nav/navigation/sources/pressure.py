"""Static pressure: a barometer in air, or a depth sensor in water."""

import math
from collections.abc import Callable
from typing import NamedTuple

from polar_nav.core.kalman.blocks import StateBlock
from polar_nav.navigation.parameters.parameter import (
    LEVER_ARM,
    ZEROS,
    choice,
    number,
    numbers,
    string,
)
from polar_nav.navigation.parameters.units import STANDARD_GRAVITY_M_S2
from polar_nav.navigation.results import WARNING
from polar_nav.navigation.sources import messages
from polar_nav.navigation.sources.declaration import (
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

_SEA_LEVEL_PA = 101_325.0
_AIR_M_K = 287.05287 / STANDARD_GRAVITY_M_S2  # the scale height per kelvin
# The layers of the standard atmosphere: height, pressure and temperature at the base, and K/m.
_LAYERS = (
    (32_000.0, 868.016, 228.65, 0.0028),
    (20_000.0, 5474.88, 216.65, 0.001),
    (11_000.0, 22_632.04, 216.65, 0.0),
    (0.0, _SEA_LEVEL_PA, 288.15, -0.0065),
)
_UNITS_PA = (1e2, 1e3, 6894.76, 1e4, 1e5)  # hPa or mbar, kPa, psi, dbar and bar
_WEATHER = 0.1  # the share by which the air's pressure varies, up to some 800 m
_UNIT_READINGS = 20  # within which a gauge pressure in Pa leaves that band, by its noise alone
_FRESH_KG_M3, _FRESH_BULK_MODULUS_PA = 999.7, 2.1e9  # at 10 °C


class Pressure(NamedTuple):
    """Absolute static pressure."""

    t: float
    pressure_pa: float
    std_pa: float | None = None


def _in_air_m(pressure_pa: float) -> float:
    """Pressure altitude, by the International Standard Atmosphere (ISO 2533)."""
    base_m, base_pa, base_k, lapse = next((x for x in _LAYERS if pressure_pa <= x[1]), _LAYERS[-1])
    if lapse == 0.0:
        return base_m + _AIR_M_K * base_k * math.log(base_pa / pressure_pa)
    return base_m + base_k / lapse * ((base_pa / pressure_pa) ** (_AIR_M_K * lapse) - 1.0)


def _in_seawater_m(pressure_pa: float) -> float:
    """Fofonoff and Millard's standard ocean (UNESCO Technical Paper 44, equation 25)."""
    dbar = (pressure_pa - _SEA_LEVEL_PA) * 1e-4
    geopotential = (((-1.82e-15 * dbar + 2.279e-10) * dbar - 2.2512e-5) * dbar + 9.72659) * dbar
    return -geopotential / STANDARD_GRAVITY_M_S2


def _in_freshwater_m(pressure_pa: float) -> float:
    gauge_pa = pressure_pa - _SEA_LEVEL_PA
    mean_kg_m3 = _FRESH_KG_M3 * (1.0 + 0.5 * gauge_pa / _FRESH_BULK_MODULUS_PA)
    return -gauge_pa / (mean_kg_m3 * STANDARD_GRAVITY_M_S2)


class Medium(NamedTuple):
    height_m: Callable[[float], float]  # geopotential, above the level of 101,325 Pa
    range_pa: tuple[float, float]
    std_m: float  # of one reading: gusts and rotor wash, or waves
    slow_std_m: float  # that lasts for minutes
    offset_std_m: float  # the weather and the geoid, or a lake's height
    offset_walk_m_rts: float  # the weather or the tide
    scale_std: float  # the air's temperature, or the water's density
    per_metre: tuple[float, float]  # what travel adds to the offset's and the scale's variance


# fmt: off
MEDIA = {
    # 15 m in an hour, 20 m in 100 km, and 1% in 300 km.
    "air": Medium(_in_air_m, (110.0, 150e3), 1.0, 3.0, 300.0, 0.25, 0.07, (4e-3, 3e-10)),
    # 0.6 m in an hour, and 1 m in 30 km.
    "seawater": Medium(_in_seawater_m, (0.0, 1.2e8), 0.2, 0.0, 60.0, 0.01, 0.005, (3e-5, 0.0)),
    "freshwater": Medium(_in_freshwater_m, (0.0, 1.2e8), 0.2, 0.0, 2e3, 0.003, 0.002, (3e-5, 0.0)),
}
# fmt: on


def _blocks(settings: Values) -> list[StateBlock]:
    medium = MEDIA[settings["pressure.medium"]]
    return [
        StateBlock("pressure_offset", [0.0], [medium.offset_std_m], walk=medium.offset_walk_m_rts),
        StateBlock("pressure_scale", [0.0], [medium.scale_std]),
        StateBlock("pressure_error", [0.0], [medium.slow_std_m], correlation_time_s=100.0),
        StateBlock("pressure_lever", lever_arm(settings, "pressure.xyz")),
        StateBlock("pressure_per_metre", medium.per_metre),
    ]


class _Screen:
    def __init__(self, settings: Values, counts: Counts) -> None:
        self._counts, self._medium = counts, MEDIA[settings["pressure.medium"]]
        self._floor_m = settings["pressure.std"]
        self._usual_pa = self._medium.std_m / self._slope_m_pa(_SEA_LEVEL_PA)
        self._unit_pa = 0.0  # the unit that the readings may be in, once there is one
        self._doubted = 0  # readings that have fitted another unit than Pa

    def __call__(self, pressure: Pressure) -> Measurement | None:
        _, pressure_pa, std_pa = pressure
        lowest_pa, highest_pa = self._medium.range_pa
        if 0.0 < pressure_pa < math.inf and self._is_in_another_unit(pressure_pa):
            self._doubted += 1
            if self._doubted < _UNIT_READINGS:
                self._counts["pressure_invalid"] += 1
                return None
            self._counts["pressure_unit"] += 1
            pressure_pa, std_pa = pressure_pa * self._unit_pa, std_pa and std_pa * self._unit_pa
        if not lowest_pa < pressure_pa < highest_pa:
            self._counts["pressure_invalid"] += 1
            return None
        slope_m_pa = self._slope_m_pa(pressure_pa)
        std_m = self._floor_m or slope_m_pa * self._usual_pa  # thin air makes more of a pascal
        if std_pa is not None and 0.0 < std_pa < pressure_pa:
            std_m = max(std_m, slope_m_pa * std_pa)
        return (self._medium.height_m(pressure_pa), 0.0, 0.0, std_m * std_m)

    def _slope_m_pa(self, pressure_pa: float) -> float:
        return self._medium.height_m(pressure_pa) - self._medium.height_m(pressure_pa + 1.0)

    def _is_in_another_unit(self, reading: float) -> bool:
        """A first reading of one atmosphere in kPa, say, may also be a gauge pressure in Pa.

        It is one once it falls below what the weather allows, or passes an atmosphere in Pa.
        """
        if not self._unit_pa:
            near = (x for x in _UNITS_PA if abs(reading * x / _SEA_LEVEL_PA - 1.0) < _WEATHER)
            self._unit_pa = next(near, 1.0)
        if self._doubted >= _UNIT_READINGS and self._medium is MEDIA["air"]:
            return True  # a barometer has no gauge pressure, and a climb takes it below the weather
        lowest = (1.0 - _WEATHER) * _SEA_LEVEL_PA
        if not lowest / self._unit_pa < reading < lowest:
            self._unit_pa = 1.0
        return self._unit_pa != 1.0


def _of_message(t: float, pressure: messages.Scalar) -> Pressure:
    variance = pressure.variance
    return Pressure(t, pressure.value, math.sqrt(variance) if variance > 0.0 else None)


# fmt: off
_PARAMETERS = (
    string("pressure.topic", "", "FluidPressure topic: absolute, in Pa. Empty is off."),
    choice("pressure.medium", tuple(MEDIA), "`air` for a barometer, else a depth sensor's water."),
    numbers("pressure.xyz", ZEROS, "m", LEVER_ARM, "The pressure sensor's position in base_link."),
    number("pressure.std", None, "m", (1e-3, 1e3),
           "Floor under a pressure's sigma, as height. Unset, 0.2 in water, and 12 Pa in air."),
)

_CAUSES = {
    "pressure_invalid": (WARNING,
        "Dropped a pressure that is not finite, or is out of range. It must be absolute and in "
        "Pa, not hPa or kPa. Under water, set pressure.medium."),
    "pressure_unit": (WARNING,
        "The pressure began at one atmosphere in hPa, kPa, psi, dbar or bar, so it is read in that "
        "unit. Have its driver give it in Pa."),
    "pressure_rejected": (WARNING,
        "Rejected a pressure. If many are, check that it is in Pa, and check pressure.medium and "
        "pressure.std."),
}
# fmt: on

SOURCE = Source(
    name="pressure",
    sensor="pressure",
    kind=4,
    noun="pressure",
    title="Pressure",
    reading=Pressure,
    parameters=_PARAMETERS,
    screen=_Screen,
    causes=_CAUSES,
    blocks=_blocks,
    least_step_s=0.075,
    topic=Topic(
        name="pressure",
        parameter="pressure.topic",
        types=(messages.FLUID_PRESSURE,),
        frame_id="pressure_link",
        reader=lambda type_name, settings: _of_message,
        body=lambda pressure: messages.Scalar(pressure.pressure_pa, (pressure.std_pa or 0.0) ** 2),
    ),
    table=Table(
        stem="pressure",
        units={"pressure": "Pa", "std_pressure": "Pa"},
        required=("pressure",),
        reading=lambda t, pressure, std: Pressure(t, pressure, given(std)),
        cells=lambda pressure: [pressure.pressure_pa, cell_of(pressure.std_pa)],
    ),
    mounting=Mounting(xyz="pressure.xyz"),
)
