"""IMU and GNSS fusion anywhere on Earth, the poles included.

The names in `__all__` are the whole public API. docs/python-api.md describes them.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from polar_nav.errors import InputError, OutputError, PolarNavError, SettingsError

if TYPE_CHECKING:
    from polar_nav.core.layouts import FRAME_NAMES, STATUS_NAMES
    from polar_nav.navigation.navigator import Navigator
    from polar_nav.navigation.readings import Batch
    from polar_nav.navigation.results import Health, Notice, SavedState, Solutions, Tilt
    from polar_nav.navigation.settings.values import Settings
    from polar_nav.navigation.smoothing.smoother import Smoother
    from polar_nav.navigation.sources import AID_NAMES
    from polar_nav.navigation.sources.body_velocity import BodyVelocity
    from polar_nav.navigation.sources.fix import Fix
    from polar_nav.navigation.sources.heading import Heading
    from polar_nav.navigation.sources.mag import MagneticField
    from polar_nav.navigation.sources.named import Named
    from polar_nav.navigation.sources.pose import Pose
    from polar_nav.navigation.sources.pressure import Pressure
    from polar_nav.navigation.sources.slant_range import Range
    from polar_nav.navigation.sources.velocity import Velocity
    from polar_nav.navigation.sources.wheel_speed import WheelSpeed

__version__ = "0.2.0"

__all__ = [
    "AID_NAMES",
    "FRAME_NAMES",
    "STATUS_NAMES",
    "Batch",
    "BodyVelocity",
    "Fix",
    "Heading",
    "Health",
    "InputError",
    "MagneticField",
    "Named",
    "Navigator",
    "Notice",
    "OutputError",
    "PolarNavError",
    "Pose",
    "Pressure",
    "Range",
    "SavedState",
    "Settings",
    "SettingsError",
    "Smoother",
    "Solutions",
    "Tilt",
    "Velocity",
    "WheelSpeed",
]

# Lightest first. They are imported on first use, so that `polar-nav --help` needs no numpy.
_HOMES = (
    "navigation.settings.values",
    "navigation.sources",
    "navigation.sources.named",
    "core.layouts",
    "navigation.readings",
    "navigation.results",
    "navigation.navigator",
    "navigation.smoothing.smoother",
)

if not TYPE_CHECKING:  # a type checker would take it to mean that every name exists

    def __getattr__(name: str) -> object:
        if name in __all__:
            for sources in import_module(f"{__name__}.navigation.sources").TYPES.values():
                for source in sources:
                    if source.reading.__name__ == name:
                        return source.reading
            for home in _HOMES:
                if hasattr(module := import_module(f"{__name__}.{home}"), name):
                    return getattr(module, name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
