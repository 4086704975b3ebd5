import math

from bag_fixtures import TYPES

from polar_nav.io.messages import names
from polar_nav.io.messages.health import health_message
from polar_nav.navigation.results import Calibration, Health, SourceHealth


def test_each_source_and_each_calibration_has_its_keys():
    health = Health(
        *(1, "navigating", "grid", 100.0, 1.0, 0.5, math.nan, 0.9, {"fix_rejected": 2}, ()),
        sources=(SourceHealth("fix", "fused", 0.25), SourceHealth("heading", "excluded", 12.5)),
        calibration=(
            Calibration("gnss.delay", (0.125,), (0.004,), "s"),
            Calibration("gnss.xyz", (0.5, 0.0, -1.25), (0.02, 0.02, 0.3), "m"),
        ),
    )
    (status,) = TYPES.deserialize_cdr(health_message(0, health, "nav"), names.DIAGNOSTICS).status
    assert {item.key: item.value for item in status.values}.items() >= {
        "heading_std_deg": "unknown",
        "fix_rejected": "2",
        "source.fix.state": "fused",
        "source.heading.state": "excluded",
        "source.heading.test_ratio": "12.5",
        "calibration.gnss.delay": "0.125",
        "calibration.gnss.delay.std": "0.004",
        "calibration.gnss.xyz": "[0.5, 0, -1.25]",
        "calibration.gnss.xyz.std": "[0.02, 0.02, 0.3]",
    }.items()
