"""One kernel that calls one of several by number, since compiled code cannot look one up."""

from collections.abc import Callable, Mapping
from typing import Any

from polar_nav.core.algebra.jit import kernel


def choice(kernels: Mapping[int, Callable[..., Any]], default: Any) -> Callable[..., Any]:
    """Return `chosen(key, a, b, c)`, which gives `kernels[key](a, b, c)`, or else the default."""
    if not kernels:
        return kernel(lambda key, a, b, c: default)
    (own, function), *others = kernels.items()
    rest = choice(dict(others), default)
    return kernel(lambda key, a, b, c: function(a, b, c) if key == own else rest(key, a, b, c))
