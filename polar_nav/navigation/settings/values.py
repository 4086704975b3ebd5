"""A checked, immutable set of parameter values."""

from collections.abc import Iterator, Mapping
from typing import Any

from polar_nav.errors import SettingsError
from polar_nav.navigation.assumptions import ASSUMPTIONS
from polar_nav.navigation.parameters.grades import GRADES, Grade
from polar_nav.navigation.parameters.parameter import suggestion
from polar_nav.navigation.parameters.units import ACCEL_UNITS_M_S2, GYRO_UNITS_RAD_S
from polar_nav.navigation.settings.engine_parameters import ENGINE_PARAMETERS
from polar_nav.navigation.settings.interface_parameters import INTERFACE_PARAMETERS
from polar_nav.navigation.sources import SOURCES

_AIDING_PARAMETERS = (
    *(p for source in SOURCES.values() for p in source.parameters),
    *(p for assumption in ASSUMPTIONS for p in assumption.parameters),
)
PARAMETERS = {p.name: p for p in ENGINE_PARAMETERS + _AIDING_PARAMETERS + INTERFACE_PARAMETERS}


class Settings(Mapping[str, Any]):
    """Every parameter's value by its dotted name: `Settings({"imu.grade": "tactical"})`.

    Raises SettingsError for a name or value that is not valid.
    """

    def __init__(self, values: Mapping[str, Any] | None = None) -> None:
        self._given = {}
        for name, value in (values or {}).items():
            if name not in PARAMETERS:
                raise SettingsError(
                    f"There is no parameter '{name}'. {suggestion(str(name), PARAMETERS)}"
                )
            self._given[name] = PARAMETERS[name].checked(value)
        self._values = {name: p.default for name, p in PARAMETERS.items()} | self._given
        if self["frame.leave_latitude"] > self["frame.enter_latitude"]:
            raise SettingsError(
                f"frame.leave_latitude ({self['frame.leave_latitude']:g}) must not be above "
                f"frame.enter_latitude ({self['frame.enter_latitude']:g})."
            )
        if self["gnss.clock_offset"] and self["use_receive_time"]:
            raise SettingsError(
                "gnss.clock_offset must be 0 with use_receive_time, which puts all on one clock."
            )

    @property
    def given(self) -> dict[str, Any]:
        """The values that were set, as against left at their defaults."""
        return dict(self._given)

    def updated(self, values: Mapping[str, Any]) -> "Settings":
        """Return these settings with some values replaced."""
        return Settings(self._given | dict(values))

    def __getitem__(self, name: str) -> Any:
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return f"Settings({self._given!r})"


def gnss_lag_s(settings: Settings) -> float:
    """Return what is taken from a GNSS stamp to give the IMU's time of that reading."""
    return settings["gnss.delay"] + settings["gnss.clock_offset"]


def imu_figures(settings: Settings) -> Grade:
    """Return the grade's error figures, with those that the settings override."""
    return GRADES[settings["imu.grade"]].overridden(settings)


def imu_scales(settings: Settings) -> tuple[float, float]:
    """Return the factors that take the gyro to rad/s and the accelerometer to m/s²."""
    return GYRO_UNITS_RAD_S[settings["imu.gyro_unit"]], ACCEL_UNITS_M_S2[settings["imu.accel_unit"]]
