"""The one test of whether a quantity stands out from its own uncertainty."""

from polar_nav.core.algebra.jit import kernel

# A quantity starts to count at three sigmas, and counts fully at twice that variance. A sharp edge
# would let rounding decide, and then a frame switch would leave a trace.
_SPAN = (9.0, 18.0)


_SUSPECTED = (2.0, 9.0)


@kernel
def ramp(value: float, span: tuple[float, float]) -> float:
    """Return 0 up to the span's start, 1 from its end, and a straight line between."""
    return min(max((value - span[0]) / (span[1] - span[0]), 0.0), 1.0)


@kernel
def significance(square: float, variance: float) -> float:
    """Return from 0 to 1 how far a squared quantity exceeds what its variance explains."""
    return ramp(square / variance, _SPAN) if variance > 0.0 else 1.0


@kernel
def share_unexplained(offset: float, variance: float) -> float:
    """Return how far a sigma should take in an offset, which it does before that is significant."""
    return ramp(offset * offset / variance, _SUSPECTED)
