"""`vehicle: ship`: the mean height is the sea's. A hull drifts, so its velocity is left free."""

from polar_nav.core.kalman.blocks import SEA, StateBlock
from polar_nav.navigation.assumptions.declaration import Assumption

_TIDE_M_RTS = 0.03  # 1.8 m in an hour

ASSUMPTION = Assumption(
    name="sea_level",
    kind=SEA,
    channels=("sea_level",),
    applies=lambda settings: settings["vehicle"] == "ship",
    blocks=lambda settings: [StateBlock("sea_level", [0.0], [50.0], walk=_TIDE_M_RTS)],
)
