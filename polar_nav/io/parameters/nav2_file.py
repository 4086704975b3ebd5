"""Nav2's parameter file, with a preset's changes merged in."""

import re
from typing import Any

_ZONE_SWITCH = re.compile(r"[A-Z_]+_ZONE_ENABLED")


def nav2_parameters(base: Any, changes: Any) -> Any:
    """Return `base` with the changes, and with the zone filters off that it leaves undecided.

    From Kilted on, the stock file has placeholders such as KEEPOUT_ZONE_ENABLED. They are for
    bringup_launch.py to fill in, which also starts the servers of the zones' masks.
    """
    if isinstance(changes, dict):
        base = base if isinstance(base, dict) else {}
        return {
            key: nav2_parameters(base.get(key), changes.get(key, base.get(key)))
            for key in base | changes
        }
    return False if isinstance(changes, str) and _ZONE_SWITCH.fullmatch(changes) else changes
