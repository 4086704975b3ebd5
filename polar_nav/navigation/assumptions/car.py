"""`vehicle: car`: the non-holonomic constraints."""

from polar_nav.core.kalman.blocks import FIRST_ASSUMPTION
from polar_nav.navigation.assumptions.declaration import Assumption

ASSUMPTION = Assumption(
    name="non_holonomic",
    kind=FIRST_ASSUMPTION,
    applies=lambda settings: settings["vehicle"] == "car",
)
