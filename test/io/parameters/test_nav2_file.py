from pathlib import Path

import yaml

from polar_nav.io.parameters.nav2_file import nav2_parameters

PRESET = yaml.safe_load((Path(__file__).parents[3] / "config" / "nav2.yaml").read_bytes())


def test_the_preset_is_merged_in_and_undecided_zones_are_off():
    costmap = {
        "filters": ["keepout_filter", "speed_filter"],
        "keepout_filter": {"enabled": "KEEPOUT_ZONE_ENABLED", "filter_info_topic": "info"},
        "speed_filter": {"enabled": True},
        "resolution": 0.05,
    }
    base = {"global_costmap": {"global_costmap": {"ros__parameters": costmap}}}
    merged = nav2_parameters(base, PRESET)
    assert merged["global_costmap"]["global_costmap"]["ros__parameters"] == {
        **costmap,
        **PRESET["global_costmap"]["global_costmap"]["ros__parameters"],
        "keepout_filter": {"enabled": False, "filter_info_topic": "info"},
    }
    assert merged["controller_server"] == PRESET["controller_server"]
