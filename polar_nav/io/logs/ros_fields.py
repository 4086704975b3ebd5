"""Finding ROS messages among a table's columns, and putting a row back into its message's bytes.

Exporters join a field's path with dots, slashes or underscores, so only its words are compared.
"""

import math
import re
import struct
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple

from polar_nav.io.messages import decode, names
from polar_nav.io.messages.cdr import LITTLE_ENDIAN
from polar_nav.io.tables.csv_header import Cell
from polar_nav.navigation.sources import TYPES

_STANDARD = (t for sources in TYPES.values() for source in sources for t in source.topic.types)
_TYPES = tuple(dict.fromkeys((names.IMU, *_STANDARD)))
_CODES = {"float64": "d", "float32": "f"}
_CODES |= {"int8": "B", "uint8": "B", "uint16": "H", "int32": "I", "uint32": "I"}
_LARGEST_SINGLE = 3.4e38
_LONGEST_PATH = 6  # words
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+")

Words = tuple[str, ...]


class Found(NamedTuple):
    """A message among the columns."""

    prefix: str  # what its labels have before the field's path, such as a topic's name
    type: str
    cells: dict[str, Cell]  # by the field's path, as `fields` spells it


def words(label: str) -> Words:
    return tuple(word.lower() for word in _WORD.findall(label))


@cache
def fields(type_name: str) -> dict[str, str]:
    """Return the paths of a type's values in order, each with its `struct` code. Text has none."""
    from rosbags.typesys import Stores, get_typestore

    definitions: Any = get_typestore(Stores.ROS2_JAZZY).fielddefs

    def flat(path: str, kind: Any, detail: Any) -> Iterator[tuple[str, str]]:
        if kind.name == "NAME":
            for name, field in definitions[detail][1]:
                yield from flat(f"{path}.{name}".lstrip("."), *field)
        elif kind.name == "ARRAY":
            for index in range(detail[1]):
                yield from flat(f"{path}.{index}", *detail[0])
        else:
            yield path, _CODES.get(detail[0], "")

    return {p: code for name, field in definitions[type_name][1] for p, code in flat(name, *field)}


def labels_of_echo(width: int) -> list[str] | None:
    """Return the labels that `ros2 topic echo --csv` leaves out, told by their number."""
    return next((list(fields(name)) for name in _TYPES if len(fields(name)) == width), None)


def find_messages(labels: Sequence[str]) -> list[Found]:
    """Return the messages whose fields the labels name. The type that explains most has a label."""
    candidates: dict[tuple[str, str], dict[str, Cell]] = {}
    prefixes: dict[Words, str] = {}  # each as it was first spelt
    for place, label in enumerate(labels):
        label = label.partition("(")[0]
        starts = [word.start() for word in _WORD.finditer(label)][-_LONGEST_PATH:]
        taken: set[str] = set()
        for start in starts:  # so the longest path comes first
            for type_name, paths in _spellings().get(words(label[start:]), {}).items():
                if type_name not in taken:
                    taken.add(type_name)
                    prefix = prefixes.setdefault(words(label[:start]), label[:start].rstrip("._/ "))
                    cells = candidates.setdefault((prefix, type_name), {})
                    for index, path in enumerate(paths):
                        cells[path] = Cell(place, element=index if len(paths) > 1 else None)

    def places(key: tuple[str, str]) -> set[int]:
        return {cell.place for cell in candidates[key].values()}

    found, claimed = [], set[int]()
    for key in sorted(candidates, key=lambda k: (-len(places(k)), len(fields(k[1])), len(k[0]))):
        if _has_a_value(candidates[key]) and not places(key) & claimed:
            claimed |= places(key)
            found.append(Found(*key, candidates[key]))
    return found


class MessagePacker:
    """Makes a message, with no stamp or frame, of some of its fields."""

    def __init__(self, type_name: str, paths: Sequence[str]) -> None:
        self._defaults: list[float] = []
        self._slots: list[tuple[int, int]] = []  # from a place in a row, to one in the message
        self._moduli: dict[int, int] = {}  # of the whole numbers, by place in the message
        self._singles: list[int] = []  # the places of its float32 numbers
        layout = "<"
        has_covariance = any("covariance." in path for path in paths)
        for path, code in fields(type_name).items():
            size = struct.calcsize(code or "I")
            layout += "x" * (-struct.calcsize(layout) % size) + (code or "Ix")
            if path in paths:
                self._slots.append((paths.index(path), len(self._defaults)))
            if code not in ("d", "f"):
                self._moduli[len(self._defaults)] = 1 << 8 * size
            if path.endswith("covariance_type") and has_covariance:
                self._defaults.append(float(decode.COVARIANCE_KNOWN))
            elif code == "d" and "variance" not in path:
                self._defaults.append(math.nan)
            elif code == "f":
                self._singles.append(len(self._defaults))
                self._defaults.append(math.nan if path == "range" else 0.0)
            else:
                self._defaults.append(0.0 if code else 1.0)  # an empty text is one zero long
        self._layout = struct.Struct(layout)

    def pack(self, values: Sequence[float]) -> bytes:
        numbers = self._defaults.copy()
        for source, target in self._slots:
            if not math.isnan(values[source]):
                numbers[target] = values[source]
        for target, modulus in self._moduli.items():
            numbers[target] = int(max(min(numbers[target], 1e9), -1e9)) % modulus
        for target in self._singles:
            if abs(numbers[target]) > _LARGEST_SINGLE:
                numbers[target] *= math.inf
        return LITTLE_ENDIAN + self._layout.pack(*numbers)


@cache
def _spellings() -> dict[Words, dict[str, list[str]]]:
    """Return, for each way to write a field, its path in each type. An array has several."""
    spellings: dict[Words, dict[str, list[str]]] = {}
    for type_name in _TYPES:
        paths = [p for p, code in fields(type_name).items() if code and not p.startswith("header")]
        for path in paths:
            written = [words(path)]
            array, _, index = path.rpartition(".")
            if index.isdecimal():
                side = math.isqrt(sum(other.startswith(array + ".") for other in paths))
                written += [words(array), words(array) + tuple(map(str, divmod(int(index), side)))]
            for full in written:
                # Some leave out the second name of twist.twist or status.status.
                short = tuple(w for k, w in enumerate(full) if k != 1 or w != full[0])
                for spelling in {full, short}:
                    spellings.setdefault(spelling, {}).setdefault(type_name, []).append(path)
    return spellings


def _has_a_value(cells: dict[str, Cell]) -> bool:
    """True of a whole vector, a place or a lone measurement, and false of a stray `status`."""
    vectors = [path[:-1] for path in cells if path.endswith(".x")]
    has_vector = any(vector + "y" in cells and vector + "z" in cells for vector in vectors)
    others = ({"latitude", "longitude"}, {"fluid_pressure"}, {"range", "max_range"})
    return has_vector or any(paths <= cells.keys() for paths in others)
