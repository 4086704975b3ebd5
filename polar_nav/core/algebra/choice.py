"""One kernel that calls one of several by number, since compiled code cannot look one up."""

from collections.abc import Callable, Mapping
from typing import Any

from polar_nav.core.algebra.jit import HAVE_NUMBA


def choice(kernels: Mapping[int, Callable[..., Any]], default: Any) -> Callable[..., Any]:
    """Return `chosen(key, a, b, c)`, which gives `kernels[key](a, b, c)`, or else the default."""

    def chosen(key: int, a: Any, b: Any, c: Any) -> Any:
        return kernels[key](a, b, c) if key in kernels else default

    if HAVE_NUMBA:
        from numba.extending import overload

        # One flat function, because numba optimizes all that is below a call again at each level.
        branches = "".join(f"    if key == {k}: return kernel_{k}(a, b, c)\n" for k in kernels)
        scope: dict[str, Any] = {f"kernel_{k}": function for k, function in kernels.items()}
        exec(f"def flat(key, a, b, c):\n{branches}    return {default!r}", scope)
        overload(chosen, strict=False, inline="always")(lambda key, a, b, c: scope["flat"])
    return chosen
