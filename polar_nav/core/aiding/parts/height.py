"""Height, as the models that observe it against a surface of their own take it."""

from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.vectors import Z_AXIS, Vec
from polar_nav.core.ins import earth
from polar_nav.core.ins.view import Sensitivity, View, point_offset


@kernel
def point_height(view: View, lever: Vec, lag: float) -> tuple[float, Sensitivity]:
    """Return the height above the ellipsoid of a point of the body, `lag` seconds ago."""
    offset, s = point_offset(view, lever, lag, Z_AXIS)
    return earth.normal_and_height(view.position_ecef)[1] + offset, s
