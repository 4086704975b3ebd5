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
    values = {"status": health.status, "frame": health.frame, "aided_by": "+".join(health.aided_by)}
    values |= {name: _figure(getattr(health, name)) for name in _FIGURES}
    for source in health.sources:
        values[f"source.{source.name}.state"] = source.state
        values[f"source.{source.name}.test_ratio"] = _figure(source.test_ratio)
    for learnt in health.calibration:
        values[f"calibration.{learnt.name}"] = _parameter(learnt.value, 6)
        values[f"calibration.{learnt.name}.std"] = _parameter(learnt.std, 3)
    return values | {cause: str(count) for cause, count in sorted(health.counts.items())}


def _figure(value: float, digits: int = 4) -> str:
    return "unknown" if math.isnan(value) else f"{value:.{digits}g}"


def _parameter(values: tuple[float, ...], digits: int) -> str:
    """Write numbers as a parameter file takes them."""
    text = ", ".join(_figure(value, digits) for value in values)
    return text if len(values) == 1 else f"[{text}]"
