"""The file that a node resumes from. Its format is described in docs/vehicle.md."""

import dataclasses
import json
import math
import os
import zlib
from pathlib import Path
from typing import Any

from polar_nav.errors import InputError, OutputError, SettingsError
from polar_nav.io.output import output_errors
from polar_nav.navigation.results import Calibration, SavedState
from polar_nav.navigation.settings.values import PARAMETERS

FORMAT, VERSION = "polar_nav_state", 2
_MAX_BYTES = 1 << 20  # twenty times what the most sensors that there can be take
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
    fields["calibration"] = [learnt._asdict() for learnt in state.calibration]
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
        SettingsError,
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
    if content["version"] not in range(1, VERSION + 1):
        raise InputError(
            f"The state file {path} has version {content['version']}, "
            f"and this polar_nav reads versions 1 to {VERSION}."
        )
    fields = content["state"]
    if content["crc32"] != _checksum(fields):
        raise ValueError("wrong checksum")
    added: dict[str, Any] = {}
    if content["version"] != 1:
        added["calibration"] = tuple(_calibration(**item) for item in fields.pop("calibration"))
        added["datum"] = PARAMETERS["datum"].checked(fields.pop("datum"))
    motion: dict[str, Any] = {
        name: _numbers(value, _LENGTHS[name]) if name in _LENGTHS else _numbers([value], 1)[0]
        for name, value in fields.items()
    }
    return SavedState(**motion, **added)


def _calibration(name: str, value: list[float], std: list[float], unit: str) -> Calibration:
    if not (isinstance(name, str) and isinstance(unit, str)) or min(std) < 0.0:
        raise ValueError("not a calibration")
    return Calibration(name, _numbers(value, len(std)), _numbers(std, len(value)), unit)


def _numbers(values: list[float], count: int) -> tuple[float, ...]:
    numbers = tuple(map(float, values))
    if len(numbers) != count or not all(map(math.isfinite, numbers)):
        raise ValueError(f"not {count} finite numbers")
    return numbers
