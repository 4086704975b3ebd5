"""Health as the keys and values of a diagnostic status."""

import math

from polar_nav.navigation.results import Health

_FIGURES = ("imu_rate_hz", "fix_rate_hz", "fix_age_s", "heading_std_deg", "innovation_ratio")


def health_values(health: Health) -> dict[str, str]:
    values = {"status": health.status, "frame": health.frame}
    for name in _FIGURES:
        figure = getattr(health, name)
        values[name] = "unknown" if math.isnan(figure) else f"{figure:.4g}"
    return values | {cause: str(count) for cause, count in sorted(health.counts.items())}
