"""Reads what the product offers, in the form of the frozen lists beside this file."""

import argparse
import ast
import dataclasses
import inspect
import runpy
import sys
from functools import cache
from pathlib import Path
from unittest import mock

import yaml

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
RELEASES = ("0.1.0", "264fba0")  # oldest first; each lists what it added


@cache
def _offers(release):
    return yaml.safe_load((HERE / f"offered-{release}.yaml").read_text(encoding="utf-8"))


def offered(subject, release=RELEASES[0]):
    """Return a part of what one release offered."""
    return _offers(release)[subject]


def ever_offered(subject):
    """Return every release's items of a part, as pairs where they have names."""
    parts = [_offers(release).get(subject, []) for release in RELEASES]
    return [item for part in parts for item in (part.items() if isinstance(part, dict) else part)]


def ever_listed(subject, name):
    return [then for key, then in ever_offered(subject) if key == name]


def arguments_of(function):
    """Return the arguments as they would be written, with `*` before a keyword-only one."""
    return [
        ("*" if each.kind is each.KEYWORD_ONLY else "")
        + name
        + ("" if each.default is each.empty else f"={each.default!r}")
        for name, each in inspect.signature(function).parameters.items()
        if name != "self" and not name.startswith("_")
    ]


def attributes_of(kind):
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    return {*dir(kind), *(field.name for field in fields)}


def subcommands(parser):
    (action,) = (each for each in parser._actions if isinstance(each, argparse._SubParsersAction))
    return action.choices


def flags_of(parser):
    """Return each flag's default, or None where it has none to speak of."""
    return {
        flag: str(action.default) if action.default and action.nargs != 0 else None
        for action in parser._actions
        for flag in action.option_strings
    }


def launch_arguments(path):
    """Return each argument's default. ROS's `launch` is not on PyPI, so a recorder stands in."""
    recorder = mock.MagicMock()
    imports = [n for n in ast.walk(ast.parse(path.read_bytes())) if isinstance(n, ast.ImportFrom)]
    modules = {n.module: recorder for n in imports if n.module.startswith(("launch", "ament"))}
    before = {name: sys.modules.get(name) for name in modules}
    sys.modules.update(modules)
    try:
        runpy.run_path(str(path))["generate_launch_description"]()
    finally:
        for name, module in before.items():
            del sys.modules[name]
            sys.modules.update({name: module} if module else {})
    calls = recorder.DeclareLaunchArgument.call_args_list
    return {call.args[0]: call.kwargs.get("default_value") for call in calls}
