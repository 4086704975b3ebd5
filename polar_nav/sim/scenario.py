"""The description of a simulated journey and its sensors, and the check of one."""

from collections.abc import Iterator, Mapping
from typing import Any

from polar_nav.errors import InputError, SettingsError
from polar_nav.navigation.parameters.grades import GRADES, Grade
from polar_nav.navigation.parameters.parameter import (
    GEODETIC_RANGES,
    Parameter,
    choice,
    number,
    numbers,
    string,
    suggestion,
)
from polar_nav.navigation.settings.sensors import declared_by
from polar_nav.navigation.settings.values import PARAMETERS
from polar_nav.sim.sensors.keys import named_keys

MAX_DURATION_S = 48 * 3600.0
_SPAN = (0.0, MAX_DURATION_S)
_SPEED = (-2000.0, 2000.0)
_ANGLE = (-360.0, 360.0)
_SHARE = (-0.5, 0.5)
_ZEROS = (0.0, 0.0, 0.0)

# These mean the same to the simulator as to the filter.
SHARED_KEYS = (
    "imu.sampling",
    "imu.rpy_deg",
    "imu.xyz",
    *(f"imu.{field}" for field in Grade._fields if field != "vibration_gain"),
    "gnss.xyz",
    "gnss.delay",
    "heading.offset_deg",
    "pressure.medium",
    "pressure.xyz",
    "body_velocity.rpy_deg",
    "body_velocity.xyz",
    "body_velocity.reference",
    "mag.rpy_deg",
)

# fmt: off
_KEYS = (
    string("description", "", "One line about the scenario."),
    number("seed", 0.0, "", (0.0, 2.0**32), "Seed of the sensor errors."),
    number("start_time", 1000.0, "s", (1.0, 2e9), "Stamp of the first IMU sample."),
    choice("vehicle", ("any", "aircraft", "car", "tracked"),
           "`aircraft` banks in turns. All but `any` pitch with the slope."),
    numbers("position", None, "°, °, m", GEODETIC_RANGES, "Where the vehicle is at time `at`."),
    number("course", 0.0, "°", _ANGLE, "Its true course there."),
    number("at", 0.0, "s", _SPAN, "When it is there."),
    number("miss", 0.0, "m", (-1e6, 1e6), "Distance by which it passes right of `position`."),
    number("speed", 0.0, "m/s", _SPEED, "Level speed at the start."),
    number("crab", 0.0, "°", _ANGLE, "Heading less course at the start."),
    number("repeat", 1.0, "", (1.0, 1e5), "How many times the legs are run."),
    numbers("sway.angles", _ZEROS, "°", ((0.0, 45.0),) * 3,
            "Amplitudes of roll, pitch and heading."),
    number("sway.heave", 0.0, "m", (0.0, 50.0), "Amplitude of height."),
    number("sway.period", 8.0, "s", (2.0, 1e4), "Period of the roll. The others are near it."),
    choice("imu.grade", (*PARAMETERS["imu.grade"].choices, "perfect"), "Preset of IMU errors."),
    number("imu.rate", 100.0, "Hz", (10.0, 4000.0), "IMU rate."),
    number("gnss.rate", 1.0, "Hz", (0.0, 100.0), "Rate of fixes, velocities and headings."),
    numbers("gnss.std", (3.0, 3.0), "m", ((0.0, 1e3),) * 2, "Horizontal and vertical sigma."),
    number("gnss.correlation_time", 0.0, "s", (0.0, 1e5), "Of the fixes' errors. 0 is white."),
    number("gnss.velocity_std", None, "m/s", (0.0, 100.0), "Adds velocities with this sigma."),
    number("gnss.outliers", 0.0, "", (0.0, 1.0), "Share of fixes thrown 50 to 500 m off."),
    number("heading.std_deg", None, "°", (0.0, 45.0), "Adds dual-antenna headings."),
    number("wheel.std", None, "m/s", (0.0, 100.0), "Adds wheel speeds with this sigma."),
    number("wheel.rate", 10.0, "Hz", (0.1, 200.0), "Rate of wheel speeds."),
    number("pressure.std", None, "Pa", (0.0, 1e5), "Adds pressures with this sigma."),
    number("pressure.rate", 10.0, "Hz", (0.1, 200.0), "Rate of pressures."),
    number("sea_level", 0.0, "m", (-500.0, 9000.0), "Height of the water's surface."),
    number("body_velocity.std", None, "m/s", (0.0, 100.0), "Adds body velocities."),
    number("body_velocity.rate", 5.0, "Hz", (0.1, 200.0), "Rate of body velocities."),
    choice("body_velocity.axes", ("xyz", "xy", "x"), "The axes that are measured."),
    number("mag.std", None, "T", (0.0, 1e-4), "Adds magnetic fields with this sigma."),
    number("mag.rate", 10.0, "Hz", (0.1, 200.0), "Rate of magnetic fields."),
    number("mag.year", 2026.0, "", (2010.0, 2030.0), "Date of the magnetic field."),
    number("gravity.std", 0.0, "µg", (0.0, 1000.0), "Gravity disturbance along each axis."),
    number("gravity.distance", 30_000.0, "m", (1e3, 1e7), "Its correlation distance."),
    *(PARAMETERS[name] for name in (*SHARED_KEYS, "sensors")),

    # Errors of the installation, which `Simulation.settings` does not pass on to the filter.
    number("untold.gnss_delay", 0.0, "s", (-2.0, 5.0), "Added to `gnss.delay`."),
    number("untold.gnss_delay_drift", 0.0, "s/h", (-36.0, 36.0), "Growth of that delay."),
    numbers("untold.gnss_xyz", _ZEROS, "m", ((-500.0, 500.0),) * 3, "Added to `gnss.xyz`."),
    numbers("untold.gyro_scale", _ZEROS, "", (_SHARE,) * 3, "Share by which each reads high."),
    numbers("untold.accel_scale", _ZEROS, "", (_SHARE,) * 3, "Share by which each reads high."),
    numbers("untold.imu_rpy_deg", _ZEROS, "°", (_ANGLE,) * 3,
            "Turn of the IMU about base_link's axes, after `imu.rpy_deg`."),
    number("untold.axle_x", 0.0, "m", (-100.0, 100.0),
           "How far ahead of base_link the fixed axle is. That point follows the legs."),
    number("untold.wheel_scale", 0.0, "", _SHARE, "Share by which the wheel speed reads high."),
    number("untold.heading_offset_deg", 0.0, "°", _ANGLE, "Added to `heading.offset_deg`."),
    number("untold.pressure_offset", 0.0, "m", (-2000.0, 2000.0), "Added to the height sensed."),
    number("untold.pressure_scale", 0.0, "", _SHARE, "Share added to its distance from sea level."),
    number("untold.pressure_drift", 0.0, "m/h", (-1000.0, 1000.0), "Growth of the offset."),
    number("untold.body_velocity_scale", 0.0, "", _SHARE, "Share by which it reads high."),
    numbers("untold.body_velocity_rpy_deg", _ZEROS, "°", (_ANGLE,) * 3,
            "Turn about base_link's axes, after `body_velocity.rpy_deg`."),
    numbers("untold.flow", (0.0, 0.0), "m/s", ((-200.0, 200.0),) * 2,
            "The current or wind at `position`, towards east and north."),
    numbers("untold.mag_hard_iron", _ZEROS, "T", ((-1e-3, 1e-3),) * 3,
            "Added to the field, in the magnetometer's axes."),
)
_LEG_KEYS = (
    number("duration", None, "s", (2.0, MAX_DURATION_S), "Length of the leg."),
    number("speed", None, "m/s", _SPEED, "Level speed at its end."),
    number("turn", 0.0, "°", (-1e6, 1e6), "Change of course, to the right."),
    number("climb", 0.0, "m", (-1e5, 1e5), "Change of height."),
    number("crab", None, "°", _ANGLE, "Heading less course at its end."),
)
# fmt: on
_OUTAGE = numbers("gnss.outages", None, "s", (_SPAN, _SPAN), "Start and length.")

KEYS = {key.name: key for key in _KEYS}
LEG_KEYS = {key.name: key for key in _LEG_KEYS}


def checked_scenario(*layers: Mapping[str, Any]) -> dict[str, Any]:
    """Return every key's value by its dotted name, plus `duration`. Later layers win.

    Raises InputError for a key or value that is not valid.
    """
    given: dict[str, Any] = {}
    for layer in layers:
        if not isinstance(layer, Mapping):
            raise InputError("A scenario must be a mapping with `position` and `legs`.")
        given.update(_flattened(layer))
    legs, keys = given.pop("legs", None), KEYS | _named_keys(given)
    sensors = given.get("sensors") or ()
    outages = {name: given.pop(name, []) for name in (f"{s}.outages" for s in ("gnss", *sensors))}
    scenario = _checked(given, keys, "", also=("legs", *outages))
    for name in (f"{sensor}.beacon" for sensor in sensors):
        if scenario.get(name, ()) is None:
            raise InputError(f"The scenario needs `{name}: [latitude, longitude, height]`.")
    if scenario["position"] is None:
        raise InputError("The scenario needs `position: [latitude, longitude, height]`.")
    if not isinstance(legs, list | tuple) or not legs:
        raise InputError("The scenario needs `legs`, a list such as `[{duration: 60, turn: 90}]`.")
    for name in ("seed", "repeat"):
        if scenario[name] % 1:
            raise InputError(f"{name} must be a whole number, not {scenario[name]:g}.")
        scenario[name] = int(scenario[name])
    legs = [_checked_leg(leg, k + 1) for k, leg in enumerate(legs)]
    duration_s = sum(leg["duration"] for leg in legs) * scenario["repeat"]
    if duration_s > MAX_DURATION_S:
        raise InputError(f"The legs last {duration_s / 3600:g} h, and the limit is 48 h.")
    if scenario["at"] > duration_s:
        raise InputError(f"`at` is {scenario['at']:g} s, past the end at {duration_s:g}.")
    return scenario | {
        "legs": legs * scenario["repeat"],
        "duration": duration_s,
        **{name: _checked_outages(name, spans) for name, spans in outages.items()},
    }


def imu_errors(scenario: Mapping[str, Any]) -> Grade:
    """Return the scenario's IMU grade, with the figures that it overrides."""
    perfect = Grade(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0)
    return GRADES.get(scenario["imu.grade"], perfect).overridden(scenario)


def _named_keys(given: Mapping[str, Any]) -> dict[str, Parameter]:
    try:
        parameters = declared_by(given).parameters
    except SettingsError as error:
        raise InputError(str(error)) from None
    keys = {}
    for sensor in given.get("sensors") or ():
        if sensor in {"legs", "duration", *(name.partition(".")[0] for name in KEYS)}:
            raise InputError(f"A simulated sensor cannot be named '{sensor}', which is a key.")
        keys[f"{sensor}.type"] = parameters[f"{sensor}.type"]
        keys |= named_keys(sensor, given[f"{sensor}.type"], KEYS)
    return keys


def _flattened(values: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, value in values.items():
        if isinstance(value, Mapping) and name != "legs":
            yield from ((f"{name}.{inner}", item) for inner, item in _flattened(value))
        else:
            yield str(name), value


def _checked(
    given: Mapping[str, Any], keys: dict[str, Parameter], where: str, also: tuple[str, ...] = ()
) -> dict[str, Any]:
    values = {name: key.default for name, key in keys.items()}
    for name, value in given.items():
        if name not in keys:
            raise InputError(where + _unknown_key_text(str(name), [*keys, *also]))
        try:
            values[name] = keys[name].checked(value)
        except SettingsError as error:
            raise InputError(f"{where}{error}") from None
    return values


def _unknown_key_text(name: str, known: list[str]) -> str:
    if inner := [key.partition(".")[2] for key in known if key.startswith(f"{name}.")]:
        return f"`{name}` must hold keys of its own, among them {', '.join(inner[:3])}."
    if name in LEG_KEYS:
        return f"`{name}` belongs in a leg, as in `legs: [{{duration: 60, turn: 90}}]`."
    return f"There is no key '{name}'. {suggestion(name, known)}"


def _checked_leg(leg: Any, ordinal: int) -> dict[str, Any]:
    values = _checked(leg, LEG_KEYS, f"Leg {ordinal}: ") if isinstance(leg, Mapping) else {}
    if values.get("duration") is None:
        raise InputError(f"Leg {ordinal} needs a duration, as in `{{duration: 60, turn: 90}}`.")
    return values


def _checked_outages(name: str, outages: Any) -> list[tuple[float, float]]:
    try:
        return [_OUTAGE.checked(() if outage is None else outage) for outage in outages]
    except (SettingsError, TypeError):
        raise InputError(
            f"{name} must be a list of [start, length] pairs, in seconds from the "
            "start, such as `[[300, 60]]`."
        ) from None
