"""The simulated sensors that `sensors` names."""

import zlib
from collections.abc import Mapping
from typing import Any

from polar_nav.navigation.sources import TYPES
from polar_nav.navigation.sources.named import Named
from polar_nav.sim.scenario import KEYS
from polar_nav.sim.sensors.beacon import Transducer
from polar_nav.sim.sensors.gnss import Receiver
from polar_nav.sim.sensors.gyrocompass import Gyrocompass
from polar_nav.sim.sensors.keys import KINDS, keys_of, own_name
from polar_nav.sim.sensors.mag import Magnetometer
from polar_nav.sim.sensors.pressure import PressureSensor
from polar_nav.sim.sensors.sensor import Sensor
from polar_nav.sim.sensors.slam import PoseEstimator
from polar_nav.sim.sensors.speeds import Odometer, VelocityLog
from polar_nav.sim.trajectory import Trajectory

UNNAMED = (Receiver, Odometer, PressureSensor, VelocityLog, Magnetometer)
_BY_TYPE: dict[str, type[Sensor]] = {
    kind.PREFIX: kind for kind in (*UNNAMED, Gyrocompass, Transducer, PoseEstimator)
} | {"position": Receiver}
# The unnamed sensors' faults are not a named one's. The current is the same for all.
_FAULTLESS: dict[str, Any] = {
    name: key.default
    for name, key in KEYS.items()
    if name.startswith(("gnss.", "heading.", "untold.")) and name != "untold.flow"
} | {"gnss.outages": []}


class NamedSensor:
    """Its noise comes from its name, so that adding a sensor changes no other's readings."""

    def __init__(self, name: str, scenario: Mapping[str, Any], trajectory: Trajectory) -> None:
        self._name, type_name = name, scenario[f"{name}.type"]
        kind = _BY_TYPE[type_name]
        own = {
            key.replace(type_name, kind.PREFIX, 1): scenario[own_name(name, type_name, key)]
            for key in keys_of(type_name, KEYS)
        }
        own["seed"] = scenario["seed"] + (zlib.crc32(name.encode()) << 33)
        self._sensor = kind({**scenario, **_FAULTLESS, **own}, trajectory)
        self._start_s, self._outages = scenario["start_time"], scenario[f"{name}.outages"]

    def between(self, after_s: float, until_s: float) -> list[Named]:
        return [
            Named(self._name, aid)
            for aid in self._sensor.between(after_s, until_s)
            if not any(0.0 <= aid.t - self._start_s - at_s < for_s for at_s, for_s in self._outages)
        ]


def told_parameters(scenario: Mapping[str, Any]) -> dict[str, Any]:
    """Return the filter's parameters that fit the named sensors."""
    values = {"sensors": scenario["sensors"]} if scenario["sensors"] else {}
    for name in scenario["sensors"] or ():
        type_name = values[f"{name}.type"] = scenario[f"{name}.type"]
        declared = {p.name: p for source in TYPES[type_name] for p in source.parameters}
        for key in KINDS[type_name].told:
            if (value := scenario[own := own_name(name, type_name, key)]) != declared[key].default:
                values[own] = value
    return values
