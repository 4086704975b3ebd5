"""Wheel speed, from an odometer."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from polar_nav.core.kalman.blocks import StateBlock
from polar_nav.core.layouts import BODY_VELOCITY
from polar_nav.navigation.parameters.parameter import number, string
from polar_nav.navigation.results import WARNING
from polar_nav.navigation.sources import messages
from polar_nav.navigation.sources.declaration import (
    FASTEST_M_S,
    Counts,
    Measurement,
    Source,
    Table,
    Topic,
    Values,
    cell_of,
    given,
)

_SCALE_STD = 0.03


class WheelSpeed(NamedTuple):
    """The speed of base_link along its forward axis."""

    t: float
    forward_m_s: float
    std_m_s: float | None = None


def _screen(settings: Values, counts: Counts) -> Callable[[WheelSpeed], Measurement | None]:
    floor_m_s, scale = settings["wheel.std"], settings["wheel.scale"]

    def screen(wheel: WheelSpeed) -> Measurement | None:
        _, speed_m_s, std_m_s = wheel
        if not abs(speed_m_s) < FASTEST_M_S:
            counts["wheel_speed_invalid"] += 1
            return None
        if std_m_s is None or not floor_m_s < std_m_s < FASTEST_M_S:
            std_m_s = floor_m_s
        return (speed_m_s * scale, 0.0, 0.0, std_m_s * std_m_s, 0.0, 0.0, 0.0)

    return screen


def _of_twist(t: float, twist: messages.Vector) -> WheelSpeed:
    variance = twist.variance[0]
    return WheelSpeed(t, twist.xyz[0], math.sqrt(variance) if variance > 0.0 else None)


def _twist(wheel: WheelSpeed) -> messages.Vector:
    return messages.Vector((wheel.forward_m_s, 0.0, 0.0), ((wheel.std_m_s or 0.0) ** 2, 0.0, 0.0))


def _blocks(settings: Values) -> list[StateBlock]:
    def as_factor(high: Sequence[float]) -> list[float]:
        return [settings["wheel.scale"] / (1.0 + high[0])]

    std = [_SCALE_STD]
    return [StateBlock("wheel_scale", [0.0], std, parameter="wheel.scale", as_parameter=as_factor)]


# fmt: off
_PARAMETERS = (
    string("wheel.topic", "", "Odometry or twist whose forward speed is fused. Empty is off."),
    number("wheel.std", 0.1, "m/s", (1e-3, 100.0), "Floor under the wheel speed's sigma."),
    number("wheel.scale", 1.0, "", (-10.0, 10.0), "Factor on the wheel speed. It is learnt."),
)

_CAUSES = {
    "wheel_speed_invalid": (WARNING, "Dropped a wheel speed that is not finite."),
    "wheel_speed_rejected": (WARNING,
        "Rejected a wheel speed. If many are, check wheel.scale and imu.rpy_deg."),
}
# fmt: on

SOURCE = Source(
    name="wheel_speed",
    sensor="wheel",
    kind=3,
    noun="wheel speed",
    title="Wheel speed",
    reading=WheelSpeed,
    holds=BODY_VELOCITY,
    parameters=_PARAMETERS,
    screen=_screen,
    causes=_CAUSES,
    blocks=_blocks,
    topic=Topic(
        name="wheel/odometry",
        parameter="wheel.topic",
        types=(messages.ODOMETRY, messages.TWIST_WITH_COVARIANCE, messages.TWIST),
        frame_id="base_link",
        reader=lambda type_name, settings: _of_twist,
        body=_twist,
    ),
    table=Table(
        stem="wheel",
        units={"speed": "m/s", "std_speed": "m/s"},
        required=("speed",),
        reading=lambda t, speed, std: WheelSpeed(t, speed, given(std)),
        cells=lambda wheel: [wheel.forward_m_s, cell_of(wheel.std_m_s)],
    ),
)
