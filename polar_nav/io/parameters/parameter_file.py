"""Settings from a ROS parameter file and from `NAME:=VALUE` overrides."""

from collections.abc import Callable, Iterator, Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from polar_nav.errors import SettingsError
from polar_nav.io.parameters.sections import Stranger, is_declaring, is_of_every_node, read_sections
from polar_nav.io.parameters.yaml_file import parse_yaml
from polar_nav.navigation.settings.values import Settings

NODE_NAME = "polar_nav"
_LISTED_NAMES = 10

Values = dict[str, Any]


def load_settings(
    path: str | Path | None,
    overrides: Sequence[str] = (),
    announce: Callable[[str], None] | None = None,
) -> Settings:
    """Return the file's settings, with each `NAME:=VALUE` of `overrides` replacing a value.

    `announce` is told of names that were left to other nodes.
    """
    given: Values = {}
    for override in overrides:
        given |= _override_values(override)
    values = _file_values(path, given) if path is not None else {}
    foreign = [name for name, value in values.items() if value is Stranger.FOREIGN]
    if foreign and announce is not None:
        announce(foreign_text(foreign))
    values = {name: value for name, value in values.items() if name not in foreign} | given
    return Settings({name: value for name, value in values.items() if not is_of_every_node(name)})


def foreign_text(names: Sequence[str]) -> str:
    listed = ", ".join(names[:_LISTED_NAMES]) + ", …" * (len(names) > _LISTED_NAMES)
    return f"These are not parameters of {NODE_NAME}, and are left to other nodes: {listed}."


def _file_values(path: str | Path, overrides: Values) -> Values:
    sections = dict(read_sections(path, overrides))
    values: Values = {}
    try:
        ours = _our_nodes(sections)
        for node, parameters in sections.items():
            if node in ours:
                values |= parameters  # as in ROS, the later section wins
    except SettingsError as error:
        raise SettingsError(f"{path}: {error}") from error
    for name, value in values.items():
        if isinstance(value, SettingsError) and not is_of_every_node(name):
            raise value
    if misspelt := [name for name, value in values.items() if value is Stranger.MISSPELT]:
        ours_only = {name: v for name, v in values.items() if not isinstance(v, Stranger)}
        declaring = {name: v for name, v in (ours_only | overrides).items() if is_declaring(name)}
        try:
            Settings(declaring | dict.fromkeys(misspelt))
        except SettingsError as error:
            raise SettingsError(f"{path}: {error}") from error
    return values


def _override_values(override: str) -> Values:
    name, separator, text = (part.strip() for part in override.partition(":="))
    if not separator or not name:
        raise SettingsError(f"'{override}' is not NAME:=VALUE, as in -p imu.grade:=tactical.")
    value = parse_yaml(text, f"The value of {name}", SettingsError) if text else ""
    return dict(_leaves(name.removeprefix(f"{NODE_NAME}:"), value))


def _leaves(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        for key, child in value.items():
            yield from _leaves(f"{name}.{key}", child)
    else:
        yield name, value


def _is_only_ours(name: str, value: Any) -> bool:
    return "." in name and not isinstance(value, Stranger) and not is_of_every_node(name)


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
            and any(_is_only_ours(name, value) for name, value in parameters.items())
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
