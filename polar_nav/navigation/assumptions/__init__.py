"""What is assumed without a reading: each module here that defines `ASSUMPTION`."""

from importlib import import_module
from pkgutil import iter_modules

from polar_nav.navigation.assumptions.declaration import Assumption

_MODULES = [import_module(f"{__name__}.{found.name}") for found in iter_modules(__path__)]
ASSUMPTIONS: list[Assumption] = sorted(
    (module.ASSUMPTION for module in _MODULES if hasattr(module, "ASSUMPTION")),
    key=lambda assumption: -assumption.kind,
)
