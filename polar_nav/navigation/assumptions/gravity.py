"""Real gravity is not normal gravity, which matters to accelerometers good enough to tell."""

from polar_nav.core.kalman.blocks import GRAVITY, StateBlock
from polar_nav.navigation.assumptions.declaration import Assumption
from polar_nav.navigation.parameters.grades import GRADES
from polar_nav.navigation.parameters.parameter import ZEROS, number
from polar_nav.navigation.parameters.units import MICRO_G_M_S2
from polar_nav.navigation.sources.declaration import Values

_HIDING_BIAS = 10.0  # accelerometer biases of this many times the disturbance hide it


def _applies(settings: Values) -> bool:
    bias_ug = GRADES[settings["imu.grade"]].overridden(settings).accel_bias
    return bias_ug < _HIDING_BIAS * settings["gravity.std"]


def _blocks(settings: Values) -> list[StateBlock]:
    return [
        StateBlock("gravity_disturbance", ZEROS, [settings["gravity.std"] * MICRO_G_M_S2] * 3),
        StateBlock("gravity_distance", [settings["gravity.distance"]]),
    ]


# fmt: off
_PARAMETERS = (
    number("gravity.std", 25.0, "µg", (0.0, 1000.0),
           "Gravity disturbance per axis. It is estimated where `imu.accel_bias` is under ten "
           "times this."),
    number("gravity.distance", 30_000.0, "m", (100.0, 1e7), "Its correlation distance."),
)
# fmt: on

ASSUMPTION = Assumption(
    name="gravity", kind=GRAVITY, applies=_applies, blocks=_blocks, parameters=_PARAMETERS
)
