"""Programs keep working: all that a release offered is still offered."""

import ast
import inspect
import re
from fnmatch import fnmatchcase

import pytest
from surface import (
    ROOT,
    arguments_of,
    attributes_of,
    ever_listed,
    ever_offered,
    flags_of,
    launch_arguments,
    offered,
    subcommands,
)

import polar_nav
from polar_nav.cli.main import build_parser
from polar_nav.navigation.health.causes import CAUSES
from polar_nav.navigation.settings.values import PARAMETERS

pytestmark = pytest.mark.quick


def public(name):
    first, _, member = name.partition(".")
    assert first in polar_nav.__all__
    found = getattr(polar_nav, first)
    return getattr(found, member) if member else found


@pytest.mark.parametrize(("name", "then"), ever_offered("calls"))
def test_a_call_takes_the_same_arguments_and_needs_no_more(name, then):
    now = arguments_of(public(name))
    by_place = [each for each in then if not each.startswith("*")]
    assert now[: len(by_place)] == by_place
    assert {each.lstrip("*") for each in then} <= {each.lstrip("*") for each in now}
    assert [each for each in now if each not in then and "=" not in each] == []


@pytest.mark.parametrize(("name", "then"), ever_offered("attributes"))
def test_a_class_keeps_its_attributes(name, then):
    assert set(then) <= attributes_of(public(name))
    if issubclass(public(name), tuple):  # a program may unpack it
        assert list(public(name)._fields) == then


@pytest.mark.parametrize(("name", "then"), ever_offered("enumerations"))
def test_a_code_keeps_its_meaning(name, then):
    assert list(public(name)[: len(then)]) == then


@pytest.mark.parametrize(("name", "bases"), ever_offered("errors"))
def test_an_error_is_caught_as_before(name, bases):
    assert set(bases) <= {base.__name__ for base in inspect.getmro(public(name))}


@pytest.mark.parametrize(("command", "then"), ever_offered("flags"))
def test_a_command_keeps_its_flags_and_their_defaults(command, then):
    now = flags_of(subcommands(build_parser())[command])
    assert {flag: now.get(flag, "gone") for flag in then} == then


@pytest.mark.parametrize("line", ever_offered("command_lines"))
def test_a_command_line_is_understood(line):
    command, *_ = words = line.split()
    assert build_parser().parse_args(words).run.__module__.endswith(command)


def test_the_executables_keep_their_names():
    installed = re.findall(r'"([\w-]+) = polar_nav\.', (ROOT / "setup.py").read_text("utf-8"))
    assert set(offered("executables")) <= set(installed)


@pytest.mark.parametrize(("name", "then"), ever_offered("parameters"))
def test_a_parameter_keeps_its_default_and_unit_and_takes_all_that_it_took(name, then):
    parameter, default = PARAMETERS[name], then["default"]
    assert polar_nav.Settings()[name] == (tuple(default) if isinstance(default, list) else default)
    assert parameter.unit == then.get("unit", "")
    extremes = zip(*then.get("ranges", ()), strict=True)
    others = {bool: (True, False), str: ("any_text",)}.get(type(default), ())
    for value in then.get("choices") or then.get("range") or [*extremes] or others:
        assert parameter.checked(value) == value


@pytest.mark.parametrize(("name", "then"), ever_offered("launch_arguments"))
def test_a_launch_file_keeps_its_arguments_and_needs_no_more(name, then):
    now = launch_arguments(ROOT / "launch" / name)
    assert {argument: now.get(argument, "gone") for argument in then} == then
    assert [each for each in now.keys() - then.keys() if now[each] is None] == []


def test_the_navigator_keeps_its_causes():
    then = [cause for causes in ever_listed("causes", "navigator") for cause in causes]
    assert [cause for cause in then if cause not in CAUSES] == []


def test_the_readers_and_the_node_keep_their_causes():
    """No table lists these, so they are looked for in the source, where f"{x}_type" fits many."""
    patterns = set(CAUSES)
    for path in (ROOT / "polar_nav").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Constant | ast.JoinedStr):
                parts = getattr(node, "values", [node])
                text = "".join(str(p.value) if isinstance(p, ast.Constant) else "*" for p in parts)
                if re.fullmatch(r"[\w*]*[a-z]{3}[\w*]*", text) and text.count("*") < 2:
                    patterns.add(text)
    then = [cause for causes in ever_listed("causes", "readers_and_node") for cause in causes]
    assert [cause for cause in then if not any(fnmatchcase(cause, p) for p in patterns)] == []
