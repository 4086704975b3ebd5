"""Mends the command line's parameters before ROS reads them.

ROS refuses a list that mixes `0` and `0.5`, and a file that is not plain UTF-8. It still decides
which sections of a file apply to the node, and which value wins. So a value that we would refuse or
ignore goes to it as text that says so, and matters only if it comes back.
"""

from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml

from polar_nav.errors import SettingsError
from polar_nav.io.parameters.sections import Stranger, is_declaring, read_sections
from polar_nav.io.parameters.yaml_file import parse_yaml

FOREIGN, REFUSED = "<foreign to polar_nav>", "<refused by polar_nav>"
_FILE_FLAG = "--params-file"


def mended_arguments(arguments: Sequence[str], folder: Path) -> list[str]:
    """Return the arguments, with parameter files replaced by mended copies in `folder`."""
    mended = list(arguments)
    for k, flag in enumerate(arguments[:-1], start=1):
        if flag == _FILE_FLAG:
            copy = folder / f"{k}-{Path(arguments[k]).name}"
            content = {
                node: {"ros__parameters": values}
                for node, values in _read(arguments[k], tuple(arguments))
            }
            if not content:  # ROS refuses a file that sets nothing
                mended[k - 1] = mended[k] = ""
                continue
            copy.write_text(yaml.dump(content, Dumper=_Dumper, sort_keys=False), encoding="utf-8")
            mended[k] = str(copy)
        elif flag in ("-p", "--param"):
            name, _, text = arguments[k].partition(":=")
            if text.lstrip().startswith("["):
                value = parse_yaml(text, f"The value of {name}", SettingsError)
                if _is_numbers(value):
                    mended[k] = f"{name}:={[float(item) for item in value]}"
    return [argument for argument in mended if argument]


def ignored_files(arguments: Sequence[str], names_given: set[str]) -> list[str]:
    """Return the parameter files of which no section has reached the node."""
    paths = [arguments[k] for k, flag in enumerate(arguments[:-1], start=1) if flag == _FILE_FLAG]
    return [
        path
        for path in paths
        if (sections := _read(path, tuple(arguments)))
        and not any(names_given.issuperset(values) for _, values in sections)
    ]


@cache  # a pipe can be read only once
def _read(path: str, arguments: tuple[str, ...]) -> list[tuple[str, dict[str, Any]]]:
    """Return each node's name and its parameters, by their dotted names."""
    sections = [
        # ROS knows no empty list.
        (node, {name: _mended(value) for name, value in values.items() if value != ()})
        for node, values in read_sections(path, _declared_elsewhere(path, arguments))
    ]
    return [(node, values) for node, values in sections if values]


def _declared_elsewhere(path: str, arguments: Sequence[str]) -> dict[str, Any]:
    """One file may set the parameters of a sensor that another file or -p declares."""
    declared: dict[str, Any] = {}
    for flag, word in pairwise(arguments):
        name, _, text = word.partition(":=")
        if flag == _FILE_FLAG and word != path and Path(word).is_file():
            for section in read_sections(word):
                declared |= {
                    name: value
                    for name, value in section.values.items()
                    if is_declaring(name) and isinstance(value, str | tuple)
                }
        elif flag in ("-p", "--param") and is_declaring(name := name.rpartition(":")[2]):
            declared[name] = parse_yaml(text, f"The value of {name}", SettingsError)
    return declared


def _mended(value: Any) -> Any:
    if isinstance(value, SettingsError):
        return f"{REFUSED}{value}"
    if isinstance(value, Stranger):
        return FOREIGN if value is Stranger.FOREIGN else ""
    return list(value) if isinstance(value, tuple) else value


def _is_numbers(value: Any) -> bool:
    return isinstance(value, list) and all(type(item) in (int, float) for item in value)


class _Dumper(yaml.SafeDumper):
    """ROS knows no aliases, and takes more bare words for booleans and numbers than PyYAML does."""

    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_text(self, text: str) -> yaml.ScalarNode:
        return self.represent_scalar("tag:yaml.org,2002:str", text, style='"')


_Dumper.add_representer(str, _Dumper.represent_text)
