"""One kernel that calls one of several by number, since compiled code cannot look one up."""

from collections.abc import Callable, Mapping
from typing import Any

from polar_nav.core.algebra.jit import kernel


def choice(kernels: Mapping[int, Callable[..., Any]], default: Any) -> Callable[..., Any]:
    """Return `chosen(key, arguments)`, which calls `kernels[key]`, or else gives the default."""
    if not kernels:
        return kernel(lambda key, arguments: default)
    (own, function), *others = kernels.items()
    rest = choice(dict(others), default)
    return kernel(lambda key, args: function(*args) if key == own else rest(key, args))
