"""YAML that is read as its writer meant it, or refused with its line."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, ClassVar

import yaml

from polar_nav.errors import InputError, PolarNavError
from polar_nav.io.tables.text_file import encoding_of

MAX_BYTES = 1 << 20
MAX_DEPTH = 32
MAX_VALUES = 100_000  # with aliases expanded

_TAG = "tag:yaml.org,2002:"
_INTEGER = r"[-+]?(0x[0-9a-fA-F]+|[0-9]+)$"
_FLOAT = r"([-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?|[-+]?\.(?i:inf)|\.(?i:nan))$"


def _refusal(text: str, mark: Any) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=text, problem_mark=mark)


class _Loader(yaml.SafeLoader):
    """Takes numbers as ROS does: `1e-3` is one, while `1:30` and `2024-01-02` are text."""

    yaml_implicit_resolvers: ClassVar = {  # type: ignore[misc]
        first: [
            (tag, pattern)
            for tag, pattern in resolvers
            if tag.removeprefix(_TAG) in ("bool", "null", "merge")
        ]
        for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }

    null: Any = None  # stands for that word, where it must be told from a value that was left out

    def construct_null(self, node: Any) -> Any:
        return self.null if node.value else None

    def construct_integer(self, node: Any) -> int:
        if re.fullmatch(r"[-+]?0+([1-7][0-7]+)", node.value):
            raise _refusal(
                f"ROS reads {node.value} as an octal number. Remove the leading zero",
                node.start_mark,
            )
        return int(node.value, 16 if "x" in node.value else 10)

    def construct_text(self, node: Any) -> str:
        text = str(self.construct_scalar(node))
        if "\ufffd" in text:
            raise _refusal("the text is not UTF-8. Save the file as UTF-8", node.start_mark)
        return text


_Loader.add_implicit_resolver(_TAG + "int", re.compile(_INTEGER), list("-+0123456789"))
_Loader.add_implicit_resolver(_TAG + "float", re.compile(_FLOAT), list("-+.0123456789"))
_Loader.add_constructor(_TAG + "int", _Loader.construct_integer)
_Loader.add_constructor(_TAG + "null", _Loader.construct_null)
_Loader.add_constructor(_TAG + "str", _Loader.construct_text)


def load_yaml(path: str | Path, error: type[PolarNavError] = InputError) -> Any:
    """Return the file's content, None if it is empty, or raise `error`."""
    return parse_yaml(_read(path, error), str(path), error)


def parse_yaml(text: str, origin: str, error: type[PolarNavError] = InputError) -> Any:
    """Return the content of YAML text. `origin` names it in messages."""
    text = _tidied(text)
    with _explaining(text, origin, error):
        _check_structure(text, unique_keys=True)
        return _Loader(text).get_single_data()


class SharedYaml:
    """A file whose values are built one at a time, so that a fault concerns only who uses it."""

    def __init__(self, path: str | Path, error: type[PolarNavError], null: Any) -> None:
        self._text, self._path, self._error = _tidied(_read(path, error)), str(path), error
        self._null = null
        with _explaining(self._text, self._path, error):
            _check_structure(self._text, unique_keys=False)
            roots = yaml.compose_all(self._text, _Loader)
            self.documents: list[yaml.Node] = [root for root in roots if not is_null(root)]

    def value(self, node: yaml.Node) -> Any:
        loader = _Loader("")
        loader.null = self._null
        with _explaining(self._text, self._path, self._error):
            return loader.construct_document(node)


def is_null(node: yaml.Node) -> bool:
    return bool(node.tag == _TAG + "null")


def entries(node: yaml.Node) -> list[tuple[str, yaml.Node]]:
    """Return a mapping's keys and values, with repeated keys, and with what `<<` merges in."""
    if not isinstance(node, yaml.MappingNode):
        return []
    found = [(str(key.value), value) for key, value in node.value if key.tag != _TAG + "merge"]
    for value in (value for key, value in node.value if key.tag == _TAG + "merge"):
        for merged in value.value if isinstance(value, yaml.SequenceNode) else [value]:
            own = {key for key, _ in found}
            found += [entry for entry in entries(merged) if entry[0] not in own]
    return found


def _read(path: str | Path, error: type[PolarNavError]) -> str:
    try:
        with Path(path).open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as cause:
        raise error(f"Cannot read {path}: {cause.strerror or cause}.") from cause
    if len(data) > MAX_BYTES:
        raise error(f"{path} is larger than the limit of {MAX_BYTES} bytes for a YAML file.")
    # A legacy code page does no harm in a comment, and is refused anywhere else.
    return data.decode(encoding_of(data), errors="replace")


def _tidied(text: str) -> str:
    """Text copied from a web page has no-break spaces, which YAML would take as part of a word."""
    return re.sub("[\u00a0\u202f]", " ", re.sub("\r\n?", "\n", text))


@contextmanager
def _explaining(text: str, origin: str, error: type[PolarNavError]) -> Iterator[None]:
    try:
        yield
    except yaml.MarkedYAMLError as cause:
        raise error(_explained(cause, text, origin)) from cause
    except yaml.reader.ReaderError as cause:
        line = text.count("\n", 0, cause.position) + 1
        raise error(f"{origin}, line {line}: there is a control character. Is it YAML?") from cause
    except (ValueError, KeyError, AttributeError) as cause:  # as from `!!float abc`
        raise error(f"{origin}: a value does not fit its YAML type: {cause}.") from cause


def _explained(cause: yaml.MarkedYAMLError, text: str, origin: str) -> str:
    index = cause.problem_mark.line if cause.problem_mark else 0
    line = "".join(text.split("\n")[index : index + 1])
    problem = ", ".join(part for part in (cause.context, cause.problem) if part)
    if "\t" in line:
        problem = "YAML does not allow a tab here. Use spaces"
    elif line.startswith("```"):
        problem = "this is a Markdown code fence. Remove the ``` lines"
    elif cause.context_mark and cause.context_mark.line != index:
        problem += f" (see also line {cause.context_mark.line + 1})"
    return f"{origin}, line {index + 1}: {problem}."


class _Collection:
    """A list or mapping whose end has not been reached."""

    def __init__(self, event: yaml.CollectionStartEvent, values_before: int) -> None:
        self.anchor = event.anchor
        self.values_before = values_before
        self.height = 1
        self.keys: set[str] | None = set() if isinstance(event, yaml.MappingStartEvent) else None
        self.children = 0

    def add(self, event: yaml.NodeEvent) -> None:
        is_key = self.children % 2 == 0
        self.children += 1
        if self.keys is not None and is_key and isinstance(event, yaml.ScalarEvent):
            if event.value in self.keys:
                raise _refusal(f"'{event.value}' is given twice", event.start_mark)
            self.keys.add(event.value)


def _check_structure(text: str, unique_keys: bool) -> None:
    """Refuse repeated keys, and what would be too deep or too large, before anything is built."""
    values = 0
    stack: list[_Collection] = []
    anchors: dict[str | None, tuple[int, int]] = {}  # how many values, and how many levels
    for event in yaml.parse(text, _Loader):
        height = 0
        if isinstance(event, yaml.CollectionEndEvent):
            closed = stack.pop()
            height = closed.height
            anchors[closed.anchor] = (values - closed.values_before, height)
        elif isinstance(event, yaml.NodeEvent):
            if stack and unique_keys:
                stack[-1].add(event)
            size = 1
            if isinstance(event, yaml.CollectionStartEvent):
                stack.append(_Collection(event, values))
            elif isinstance(event, yaml.AliasEvent):
                if any(event.anchor == outer.anchor for outer in stack):
                    raise _refusal(f"the alias *{event.anchor} contains itself", event.start_mark)
                size, height = anchors.get(event.anchor, (1, 0))
            values += size
        if stack:
            stack[-1].height = max(stack[-1].height, height + 1)
        if len(stack) + height > MAX_DEPTH:
            raise _refusal(f"nesting is deeper than the limit of {MAX_DEPTH}", event.start_mark)
        if values > MAX_VALUES:
            raise _refusal(
                f"there are more values than the limit of {MAX_VALUES}, with aliases expanded",
                event.start_mark,
            )
