"""The file that a node resumes from. Its format is described in docs/vehicle.md."""

import dataclasses
import json
import math
import os
import zlib
from pathlib import Path
from typing import Any

from polar_nav.errors import InputError, OutputError
from polar_nav.io.output import output_errors
from polar_nav.navigation.results import SavedState

FORMAT, VERSION = "polar_nav_state", 1
_MAX_BYTES = 1 << 16
_LENGTHS = {
    "position_ecef_m": 3,
    "quat_body_to_ecef": 4,
    "gyro_bias_rad_s": 3,
    "accel_bias_m_s2": 3,
}


def write_state(path: Path, state: SavedState) -> None:
    """Replace the file in one step, with data that have reached the disk.

    The temporary file has a fixed name, so that repeated power cuts leave no litter.
    """
    fields = dataclasses.asdict(state)
    content = {"format": FORMAT, "version": VERSION, "state": fields, "crc32": _checksum(fields)}
    with output_errors(path):
        target = _regular_file(path)
        target.parent.mkdir(parents=True, exist_ok=True)
        partial = target.with_name(target.name + ".partial")
        with partial.open("w", encoding="ascii") as file:
            file.write(json.dumps(content, indent=2) + "\n")
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)


def read_state(path: Path) -> SavedState | None:
    """Return the saved state, or None if there is no file. Raises InputError if it is unusable."""
    try:
        if not path.is_file():
            return None
        with path.open("rb") as file:
            return _state(json.loads(file.read(_MAX_BYTES)), path)
    except OSError as error:
        raise InputError(f"Cannot read the state file {path}: {error.strerror}.") from error
    except (
        ValueError,
        TypeError,
        KeyError,
        AttributeError,
        OverflowError,
        RecursionError,
    ) as error:
        raise InputError(f"The state file {path} is damaged.") from error


def set_aside(path: Path) -> Path | None:
    """Move the file out of the way, and return where it now is. None if there was none."""
    with output_errors(path):
        target = _regular_file(path)
        if not target.exists():
            return None
        return target.replace(target.with_name(target.name + ".rejected"))


def _regular_file(path: Path) -> Path:
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise OutputError(f"{path} is not a regular file.")
    return target


def _checksum(fields: dict[str, Any]) -> int:
    return zlib.crc32(json.dumps(fields, sort_keys=True).encode())


def _state(content: Any, path: Path) -> SavedState:
    if content["format"] != FORMAT:
        raise ValueError("another format")
    if content["version"] != VERSION:
        raise InputError(
            f"The state file {path} has version {content['version']}, "
            f"and this polar_nav reads version {VERSION}."
        )
    if content["crc32"] != _checksum(content["state"]):
        raise ValueError("wrong checksum")
    fields: dict[str, Any] = {}
    for name, value in content["state"].items():
        numbers = tuple(map(float, value if name in _LENGTHS else [value]))
        if len(numbers) != _LENGTHS.get(name, 1) or not all(map(math.isfinite, numbers)):
            raise ValueError(name)
        fields[name] = numbers if name in _LENGTHS else numbers[0]
    return SavedState(**fields)
