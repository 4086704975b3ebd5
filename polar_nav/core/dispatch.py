"""Hand each call to the model of its kind. The models are found by listing `aiding`.

A model's module has a `KIND`, and any of these kernels:

    fuse(u, view, reading) -> int     fuses a reading, and returns ACCEPTED, REJECTED or UNUSED
    constrain(u, view, dt)            fuses what is assumed of the last quarter second or so
    propagate(f, at, model, step)     adds to the error dynamics of a covariance step

One model serves every source of its kind. `at` and `u.at` are the first slot of the one in hand.
"""

from collections.abc import Callable
from importlib import import_module
from pkgutil import iter_modules
from typing import Any

from polar_nav.core import aiding
from polar_nav.core.aiding.parts.fusion import UNUSED
from polar_nav.core.algebra.choice import choice

_NAMES = [found.name for found in iter_modules(aiding.__path__)]
_MODULES = [import_module(f"{aiding.__name__}.{name}") for name in _NAMES]


def _offering(name: str) -> dict[int, Callable[..., Any]]:
    return {m.KIND: getattr(m, name) for m in _MODULES if hasattr(m, "KIND") and hasattr(m, name)}


fuse = choice(_offering("fuse"), UNUSED)
constrain = choice(_offering("constrain"), None)
propagate = choice(_offering("propagate"), None)


CONSTRAINING = tuple(_offering("constrain"))
