"""The sections of a ROS parameter file, which other nodes may share with ours.

Whether a section applies is not known here. So nothing in one is refused yet: a value that would
be is replaced by the error, for the reader to raise if it uses that value.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from difflib import SequenceMatcher
from enum import Enum
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from polar_nav.errors import SettingsError
from polar_nav.io.parameters.yaml_file import SharedYaml, entries, is_null
from polar_nav.navigation.parameters.parameter import Parameter, suggestion
from polar_nav.navigation.settings.sensors import parameters_for
from polar_nav.navigation.settings.values import PARAMETERS

_SECTION_KEY = "ros__parameters"
_OF_EVERY_NODE = ("use_sim_time", "start_type_description_service", "qos_overrides")
_SHORT_FLAGS = {"y": True, "Y": True, "n": False, "N": False}  # which ROS knows and PyYAML does not


class Stranger(Enum):
    """Stands for the value of a name that is not one of our parameters."""

    FOREIGN = "another node's"
    MISSPELT = "meant for ours"


class Section(NamedTuple):
    node: str  # its full name, perhaps with wildcards
    values: dict[str, Any]  # by dotted name: a checked value, a SettingsError or a Stranger


class _Null:
    """The word null, as against a value that was forgotten."""

    def __repr__(self) -> str:
        return "null"


_NULL = _Null()


def is_of_every_node(name: str) -> bool:
    """True of the parameters that ROS itself declares."""
    return name.partition(".")[0] in _OF_EVERY_NODE


def is_declaring(name: str) -> bool:
    """True of the names that decide which other parameters there are."""
    return name == "sensors" or name.partition(".")[2] == "type"


def read_sections(path: str | Path, overrides: Mapping[str, Any] | None = None) -> list[Section]:
    """Return one section for each node name, in the order of the file. As in ROS, later wins.

    The `overrides` matter only where they declare sensors.
    """
    file = SharedYaml(path, SettingsError, _NULL)
    if not file.documents:
        raise SettingsError(f"{path}: The file is empty.")
    trees = []
    for root in file.documents:
        if not isinstance(root, yaml.MappingNode):
            raise SettingsError(
                f"{path}: A parameter file holds `name: value` lines, and this one does not."
            )
        is_bare = not _has_section(root)
        for node, tree in [("/**", root)] if is_bare else _trees(root, "", path):
            is_shared = not is_bare and "*" in node.rpartition("/")[2]
            trees.append((node, tree, is_shared))
    given = {name: value for name, value in (overrides or {}).items() if is_declaring(name)}
    declaring = [_declaring(file, tree) for _, tree, _ in trees]
    sections: dict[str, dict[str, Any]] = {}
    for (node, tree, is_shared), own in zip(trees, declaring, strict=True):
        known = _known([*declaring, own, given])
        sections.setdefault(node, {}).update(_values(file, tree, is_shared, path, known))
    return [Section(node, values) for node, values in sections.items()]


def _declaring(file: SharedYaml, tree: yaml.Node) -> dict[str, Any]:
    values = {}
    for keys, leaf in _leaves(tree, ()):
        if is_declaring(name := ".".join(keys)):
            with suppress(SettingsError):  # which `_values` finds again
                values[name] = file.value(leaf)
    return values


def _known(declaring: list[dict[str, Any]]) -> dict[str, Parameter]:
    """One section may list a sensor, another give its type, and a third its other values."""
    merged = {name: value for values in declaring for name, value in values.items()}
    known = dict(PARAMETERS)
    for listed in (values.get("sensors") for values in declaring):
        for sensor in map(str, listed) if isinstance(listed, list | tuple) else ():
            known |= parameters_for(sensor, merged.get(f"{sensor}.type"))
    return known


def _has_section(tree: yaml.Node) -> bool:
    return any(_is_section_key(key) or _has_section(child) for key, child in entries(tree))


def _is_section_key(key: str) -> bool:
    """True of near misses too, so that they get a message of their own."""
    return key.lower().replace("_", "").startswith("rosparam")


def _trees(tree: yaml.Node, node: str, path: str | Path) -> Iterator[tuple[str, yaml.Node]]:
    """Yield the full name and the parameters of each node."""
    for key, child in entries(tree):
        is_mapping = isinstance(child, yaml.MappingNode)
        if key == _SECTION_KEY:
            if not is_mapping and not is_null(child):
                raise SettingsError(f"{path}: {_SECTION_KEY} must hold `name: value` lines.")
            yield node or "/**", child
        elif _has_section(child) or (is_mapping and not child.value):
            yield from _trees(child, f"{node}/{key.strip('/')}", path)
        elif _is_section_key(key):
            raise SettingsError(f"{path}: '{key}' is not known. {suggestion(key, [_SECTION_KEY])}")
        else:
            raise SettingsError(
                f"{path}: '{key}' is outside {_SECTION_KEY}. Check its indentation."
            )


def _leaves(tree: yaml.Node, above: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], yaml.Node]]:
    for key, child in entries(tree):
        if isinstance(child, yaml.MappingNode):
            yield from _leaves(child, (*above, key))
        else:
            yield (*above, key), child


def _values(
    file: SharedYaml,
    tree: yaml.Node,
    is_shared: bool,
    path: str | Path,
    known: Mapping[str, Parameter],
) -> dict[str, Any]:
    leaves = [(".".join(keys), keys, leaf) for keys, leaf in _leaves(tree, ())]
    groups = {name.partition(".")[0] for name, *_ in leaves if name in known}
    values: dict[str, Any] = {}
    seen: dict[str, tuple[str, ...]] = {}
    for name, keys, leaf in leaves:
        if name not in known and not is_of_every_node(name):
            is_ours = not is_shared or name.partition(".")[0] in groups or _is_near_miss(name)
            values[name] = Stranger.MISSPELT if is_ours else Stranger.FOREIGN
        elif name in seen and name in known:
            what = f"'{keys[-1]}'" if seen[name] == keys else f"nested and dotted, {name}"
            line = leaf.start_mark.line + 1
            values[name] = SettingsError(f"{path}, line {line}: {what} is given twice.")
        else:
            seen[name] = keys
            try:
                values[name] = _checked(name, known.get(name), file.value(leaf), path)
            except SettingsError as error:
                values[name] = error
    return {name: value for name, value in values.items() if value is not None}


def _checked(name: str, parameter: Parameter | None, value: Any, path: str | Path) -> Any:
    """Check a value by itself, since an override may yet settle a conflict between two."""
    if value is _NULL and parameter is not None and parameter.default is None:
        return None  # as `ros2 param dump` writes those that are not set
    if value is None or value is _NULL:
        raise SettingsError(f"{path}: {name} has no value. Give one, or remove the line.")
    if parameter is None:
        return value
    if parameter.kind is bool and isinstance(value, str):
        value = _SHORT_FLAGS.get(value, value)
    try:
        return parameter.checked(value)
    except SettingsError as error:
        raise SettingsError(f"{path}: {error}") from error


def _is_near_miss(name: str) -> bool:
    """One letter off, or two in a dotted name. `imu_frame` is only two from `map_frame`."""
    name, allowed = name.lower(), 2 if "." in name else 1
    for known in PARAMETERS:
        if abs(len(known) - len(name)) <= allowed:
            blocks = SequenceMatcher(None, name, known).get_matching_blocks()
            if max(len(name), len(known)) - sum(block.size for block in blocks) <= allowed:
                return True
    return False
