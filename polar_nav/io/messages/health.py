"""Health as a DiagnosticArray."""

import math

from polar_nav.io.messages import encode
from polar_nav.navigation.results import Health

_FIGURES = ("imu_rate_hz", "fix_rate_hz", "fix_age_s", "heading_std_deg", "innovation_ratio")


def health_message(stamp_ns: int, health: Health, node_name: str, hardware_id: str = "") -> bytes:
    text = " ".join(problem.text for problem in health.problems) or health.status
    name = f"{node_name}: navigation"
    return encode.diagnostics(stamp_ns, health.level, name, text, _values(health), hardware_id)


def _values(health: Health) -> dict[str, str]:
    values = {"status": health.status, "frame": health.frame}
    for name in _FIGURES:
        figure = getattr(health, name)
        values[name] = "unknown" if math.isnan(figure) else f"{figure:.4g}"
    return values | {cause: str(count) for cause, count in sorted(health.counts.items())}
