"""Any vehicle that truly stands does not turn."""

from polar_nav.core.kalman.blocks import HEADING_HOLD, StateBlock
from polar_nav.navigation.assumptions.declaration import Assumption
from polar_nav.navigation.parameters.grades import GRADES
from polar_nav.navigation.parameters.units import DEG_H_RAD_S
from polar_nav.navigation.sources.declaration import Values

_WORTHWHILE_DEG_H = 10.0  # better gyros hold the heading by themselves, and sense ground that turns
# Floes turn by some degrees an hour, and keep that up for as long as the wind or the tide lasts.
_GROUND_TURN = StateBlock("ground_turn", [0.0], [5.0 * DEG_H_RAD_S], correlation_time_s=3600.0)


def _applies(settings: Values) -> bool:
    return GRADES[settings["imu.grade"]].overridden(settings).gyro_bias > _WORTHWHILE_DEG_H


ASSUMPTION = Assumption(
    name="heading_hold", kind=HEADING_HOLD, applies=_applies, blocks=lambda settings: [_GROUND_TURN]
)
