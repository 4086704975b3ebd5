"""A checked, immutable set of parameter values."""

from collections.abc import Iterator, Mapping
from typing import Any

from polar_nav.errors import InputError, SettingsError
from polar_nav.navigation.parameters.grades import GRADES, Grade
from polar_nav.navigation.parameters.parameter import Parameter, suggestion
from polar_nav.navigation.parameters.units import ACCEL_UNITS_M_S2, GYRO_UNITS_RAD_S
from polar_nav.navigation.settings.sensors import BUILT_IN, declared_by
from polar_nav.navigation.sources import SOURCES
from polar_nav.navigation.sources.declaration import Source
from polar_nav.navigation.sources.named import Named

PARAMETERS = BUILT_IN.parameters  # those of the `sensors` are in a Settings' own table


class Settings(Mapping[str, Any]):
    """Every parameter's value by its dotted name: `Settings({"imu.grade": "tactical"})`.

    Raises SettingsError for a name or value that is not valid.
    """

    def __init__(self, values: Mapping[str, Any] | None = None) -> None:
        self._sources, self._parameters = declared_by(values or {})
        self._by_reading: dict[tuple[str, type], Source[Any]] = {}
        self._given = {}
        for name, value in (values or {}).items():
            if name not in self._parameters:
                sensor, _, rest = str(name).partition(".")
                advice = suggestion(str(name), self._parameters)
                advice = f"List '{sensor}' in `sensors`." if rest == "type" else advice
                raise SettingsError(f"There is no parameter '{name}'. {advice}")
            self._given[name] = self._parameters[name].checked(value)
        self._values = {name: p.default for name, p in self._parameters.items()} | self._given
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

    @property
    def aid_names(self) -> tuple[str, ...]:
        """AID_NAMES, and then those of the `sensors`. An innovation's `kind` indexes it."""
        return tuple(self._sources)

    def updated(self, values: Mapping[str, Any]) -> "Settings":
        """Return these settings with some values replaced."""
        return Settings(self._given | dict(values))

    def __getitem__(self, name: str) -> Any:
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __reduce__(self) -> tuple[Any, ...]:
        return Settings, (self._given,)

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


def sources_of(settings: Settings) -> dict[str, Source[Any]]:
    """Return the sources by name, in the order of their numbers."""
    return settings._sources


def named_sources_of(settings: Settings) -> dict[str, Source[Any]]:
    """Return only those of the `sensors`."""
    return {name: source for name, source in settings._sources.items() if name not in SOURCES}


def parameters_of(settings: Settings) -> dict[str, Parameter]:
    return settings._parameters


def source_for(settings: Settings, aid: Any) -> Source[Any]:
    """Return the source that a reading comes from, or raise InputError."""
    sensor, reading = key = (
        (aid.sensor, type(aid.reading)) if type(aid) is Named else ("", type(aid))
    )
    if key not in settings._by_reading:
        own = [s for s in sources_of(settings).values() if s.sensor == sensor]
        if sensor and not own:
            raise InputError(f"There is no sensor {sensor!r}. List it in `sensors`.")
        own = own or list(SOURCES.values())
        found = [source for source in own if issubclass(reading, source.reading)]
        if not found:
            *others, last = (source.reading.__name__ for source in own)
            kinds = f"{', '.join(others)} or {last}" if others else last
            what = f"A reading of {sensor}" if sensor else "An aid"
            advice = "" if sensor else " That of one of the `sensors` goes in a Named."
            raise InputError(f"{what} must be a {kinds}, not {aid!r}.{advice}")
        settings._by_reading[key] = found[0]
    return settings._by_reading[key]


def lateness_s(settings: Settings, source: Source[Any]) -> float:
    own_s = settings[f"{source.sensor}.max_lateness"]
    return settings["gnss.max_lateness"] if own_s is None else own_s
