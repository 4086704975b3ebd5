"""No vehicle climbs for ever, which damps the vertical channel while nothing measures height."""

from polar_nav.core.kalman.blocks import VERTICAL_CHANNEL
from polar_nav.navigation.assumptions.declaration import Assumption

ASSUMPTION = Assumption(
    name="vertical_channel", kind=VERTICAL_CHANNEL, applies=lambda settings: True
)
