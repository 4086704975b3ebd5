"""Mends the command line's parameters before ROS reads them.

ROS refuses a list that mixes `0` and `0.5`, and a file that is not plain UTF-8. It still decides
which sections of a file apply to the node.
"""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import yaml

from polar_nav.errors import SettingsError
from polar_nav.io.parameters.parameter_file import check_has_value, naming, node_sections
from polar_nav.io.parameters.yaml_file import parse_yaml
from polar_nav.navigation.settings.values import PARAMETERS

_FILE_FLAG = "--params-file"


def mended_arguments(arguments: Sequence[str], folder: Path) -> list[str]:
    """Return the arguments, with parameter files replaced by mended copies in `folder`."""
    mended = list(arguments)
    for k, flag in enumerate(arguments[:-1], start=1):
        if flag == _FILE_FLAG:
            copy = folder / f"{k}-{Path(arguments[k]).name}"
            content = {node: {"ros__parameters": values} for node, values in _read(arguments[k])}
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
        if (sections := _read(path))
        and not any(names_given.issuperset(values) for _, values in sections)
    ]


@cache  # a pipe can be read only once
def _read(path: str) -> list[tuple[str, dict[str, Any]]]:
    """Return each node's name and its parameters, by their dotted names."""
    sections = node_sections(path)
    with naming(path):
        for values in sections.values():
            for name, value in values.items():
                values[name] = _mended(name, value)
    return [(node, values) for node, values in sections.items() if values]


def _mended(name: str, value: Any) -> Any:
    check_has_value(name, value)
    if name in PARAMETERS and isinstance(value, list) and not _is_numbers(value):
        PARAMETERS[name].checked(value)  # a clearer refusal than that of ROS
    is_mixed = _is_numbers(value) and any(isinstance(item, float) for item in value)
    return [float(item) for item in value] if is_mixed else value


def _is_numbers(value: Any) -> bool:
    return isinstance(value, list) and all(type(item) in (int, float) for item in value)


class _Dumper(yaml.SafeDumper):
    """ROS knows no aliases, and takes more bare words for booleans and numbers than PyYAML does."""

    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_text(self, text: str) -> yaml.ScalarNode:
        return self.represent_scalar("tag:yaml.org,2002:str", text, style='"')


_Dumper.add_representer(str, _Dumper.represent_text)
