"""What an assumption about the vehicle, the IMU or the earth declares about itself."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from polar_nav.core.kalman.blocks import StateBlock
from polar_nav.navigation.parameters.parameter import Parameter
from polar_nav.navigation.sources.declaration import Values


@dataclass(frozen=True, kw_only=True)
class Assumption:
    name: str
    kind: int  # of its model, and its number as a source
    applies: Callable[[Values], bool]
    channels: tuple[str, ...] = ()  # the names of those of its model that are tested
    blocks: Callable[[Values], Sequence[StateBlock]] = lambda settings: ()
    parameters: tuple[Parameter, ...] = ()
    causes: Mapping[str, tuple[int, str]] = field(default_factory=dict)
