"""Any vehicle that truly stands does not turn."""

from polar_nav.navigation.assumptions.declaration import Assumption
from polar_nav.navigation.settings.grades import GRADES
from polar_nav.navigation.sources.declaration import Values

_WORTHWHILE_DEG_H = 10.0  # better gyros hold the heading by themselves, and sense ground that turns


def _applies(settings: Values) -> bool:
    return GRADES[settings["imu.grade"]].overridden(settings).gyro_bias > _WORTHWHILE_DEG_H


ASSUMPTION = Assumption(name="heading_hold", kind=11, applies=_applies)
