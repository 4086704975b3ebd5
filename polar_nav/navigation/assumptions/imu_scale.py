"""The IMU's scale factors."""

from polar_nav.core.kalman.blocks import IMU, SIGNALS, StateBlock
from polar_nav.navigation.assumptions.declaration import Assumption
from polar_nav.navigation.parameters.parameter import ZEROS, numbers
from polar_nav.navigation.sources.declaration import Values

# One sigma by grade. Those of the navigation grade are too small to be worth their states.
_STD = {"consumer": 0.02, "industrial": 0.003, "tactical": 0.0005, "navigation": 0.0}
_RANGE = ((-0.5, 0.5),) * 3


def _blocks(settings: Values) -> list[StateBlock]:
    std = [_STD[settings["imu.grade"]]] * 3
    return [
        StateBlock(name, settings[f"imu.{name}"], std, excited_by=signals, parameter=f"imu.{name}")
        for name, signals in (("gyro_scale", SIGNALS[:3]), ("accel_scale", SIGNALS[3:]))
    ]


# fmt: off
ASSUMPTION = Assumption(
    name="imu_scale",
    kind=IMU,
    applies=lambda settings: True,
    blocks=_blocks,
    parameters=(
        numbers("imu.gyro_scale", ZEROS, "", _RANGE,
                "Share by which the rates about base_link's axes read high. It is learnt."),
        numbers("imu.accel_scale", ZEROS, "", _RANGE,
                "Share by which the forces along base_link's axes read high. It is learnt."),
    ),
)
# fmt: on
