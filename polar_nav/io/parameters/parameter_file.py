"""Settings from a ROS parameter file and from `NAME:=VALUE` overrides."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from polar_nav.errors import SettingsError
from polar_nav.io.parameters.yaml_file import load_yaml, parse_yaml
from polar_nav.navigation.settings.parameter import suggestion
from polar_nav.navigation.settings.values import PARAMETERS, Settings

NODE_NAME = "polar_nav"
_SECTION_KEY = "ros__parameters"
_OF_EVERY_NODE = ("use_sim_time", "start_type_description_service", "qos_overrides")


class _Null:
    """The word null, as against a value that was forgotten."""

    def __repr__(self) -> str:
        return "null"


_NULL = _Null()

Values = dict[str, Any]


def load_settings(path: str | Path | None, overrides: Sequence[str] = ()) -> Settings:
    """Return the file's settings, with each `NAME:=VALUE` of `overrides` replacing a value."""
    values: Values = {}
    if path is not None:
        sections = node_sections(path)
        with naming(path):
            values = _our_values(sections)
            for name, value in values.items():
                if not is_of_every_node(name):
                    _check(name, value)
    for override in overrides:
        values |= _override_values(override)
    return Settings({name: value for name, value in values.items() if not is_of_every_node(name)})


def _check(name: str, value: Any) -> None:
    """Check a value by itself, since an override may yet settle a conflict between two."""
    if name not in PARAMETERS:
        Settings({name: value})
    check_has_value(name, value)
    PARAMETERS[name].checked(value)


def check_has_value(name: str, value: Any) -> None:
    if value is None or value is _NULL:
        raise SettingsError(f"{name} has no value. Give one, or remove the line.")


@contextmanager
def naming(path: str | Path) -> Iterator[None]:
    """Put a file's name in front of any SettingsError."""
    try:
        yield
    except SettingsError as error:
        raise SettingsError(f"{path}: {error}") from error


def _override_values(override: str) -> Values:
    name, separator, text = (part.strip() for part in override.partition(":="))
    if not separator or not name:
        raise SettingsError(f"'{override}' is not NAME:=VALUE, as in -p imu.grade:=tactical.")
    value = parse_yaml(text, f"The value of {name}", SettingsError) if text else ""
    return _flattened({name.removeprefix(f"{NODE_NAME}:"): value})


def is_of_every_node(name: str) -> bool:
    """True of the parameters that ROS itself declares."""
    return name.partition(".")[0] in _OF_EVERY_NODE


def node_sections(path: str | Path) -> dict[str, Values]:
    """Return each node's values by their dotted names, in the order of the file."""
    content = load_yaml(path, SettingsError, _NULL)
    sections: dict[str, Values] = {}
    with naming(path):
        if content is None:
            raise SettingsError("The file is empty.")
        if not isinstance(content, dict):
            raise SettingsError(
                "A parameter file holds `name: value` lines, and this one does not."
            )
        for node, tree in _sections(content, "") if _has_section(content) else [("/**", content)]:
            values = {k: v for k, v in _flattened(tree).items() if not _is_unset(k, v)}
            sections.setdefault(node, {}).update(values)
    return sections


def _is_unset(name: str, value: Any) -> bool:
    """`ros2 param dump` writes null for the parameters that are not set."""
    return value is _NULL and name in PARAMETERS and PARAMETERS[name].default is None


def _our_values(sections: dict[str, Values]) -> Values:
    ours = _our_nodes(sections)
    values: Values = {}
    for node, parameters in sections.items():
        if node in ours:
            values |= parameters  # as in ROS, the later section wins
    return values


def _has_section(tree: Any) -> bool:
    return isinstance(tree, dict) and any(
        _is_section_key(key) or _has_section(child) for key, child in tree.items()
    )


def _is_section_key(key: Any) -> bool:
    """True of near misses too, so that they get a message of their own."""
    return str(key).lower().replace("_", "").startswith("rosparam")


def _sections(tree: dict, node: str) -> Iterator[tuple[str, dict]]:
    """Yield the full name and the parameters of each node."""
    for key, child in tree.items():
        if key == _SECTION_KEY:
            if not isinstance(child, dict | None) and child is not _NULL:
                raise SettingsError(f"{_SECTION_KEY} must hold `name: value` lines.")
            yield node or "/**", child if isinstance(child, dict) else {}
        elif _is_section_key(key):
            raise SettingsError(f"'{key}' is not known. {suggestion(key, [_SECTION_KEY])}")
        elif _has_section(child):
            yield from _sections(child, f"{node}/{str(key).strip('/')}")
        else:
            raise SettingsError(f"'{key}' is outside {_SECTION_KEY}. Check its indentation.")


def _our_nodes(sections: dict[str, Values]) -> set[str]:
    """Return the names of the sections that apply: the wildcards, and those of one node."""
    matching = {node for node in sections if fnmatchcase(NODE_NAME, node.rpartition("/")[2])}
    named = {node for node in matching if "*" not in node}
    if not any(node.endswith(f"/{NODE_NAME}") for node in matching):
        # A renamed node is known by parameters that no other package has.
        named = {
            node
            for node, parameters in sections.items()
            if node not in matching
            and any("." in name and name in PARAMETERS for name in parameters)
        }
    if not named:
        named = {node for node in matching if not node.startswith("/*")}
    if len(named) > 1:
        raise SettingsError(
            f"There are sections for several nodes ({', '.join(sorted(named))}). "
            "Give a file that has one of them."
        )
    if not named and not matching:
        raise SettingsError(
            f"There is no section for {NODE_NAME}, only for "
            f"{', '.join(sections)}. Name it `{NODE_NAME}` or `/**`."
        )
    if not named:
        return matching
    (name,) = named
    # `/**` stands for any number of namespaces, none included.
    return {node for node in sections if fnmatchcase(name, node.replace("/**", "*"))}


def _leaves(tree: dict, prefix: str) -> Iterator[tuple[str, Any]]:
    for key, child in tree.items():
        if isinstance(child, dict):
            yield from _leaves(child, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", child


def _flattened(tree: dict) -> Values:
    values: Values = {}
    for name, value in _leaves(tree, ""):
        if name in values:
            raise SettingsError(f"{name} is given twice.")
        values[name] = value
    return values
