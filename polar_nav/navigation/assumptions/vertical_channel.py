"""No vehicle climbs for ever, which damps the vertical channel while nothing measures height."""

from polar_nav.navigation.assumptions.declaration import Assumption

ASSUMPTION = Assumption(name="vertical_channel", kind=14, applies=lambda settings: True)
