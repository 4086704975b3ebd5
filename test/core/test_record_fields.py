"""mypy checks the fields of a record that is annotated. This checks those read from any other."""

import ast
from importlib import import_module
from pathlib import Path

import numpy as np

import polar_nav

PACKAGE = Path(polar_nav.__file__).parent
NO_RECORDS = ("jit.py", "choice.py")


def fields_of(layout):
    for name in layout.names or ():
        yield name
        yield from fields_of(layout[name].base)


def unknown_keys(source, known):
    subscripts = (n.slice for n in ast.walk(ast.parse(source)) if isinstance(n, ast.Subscript))
    keys = {key.value for key in subscripts if isinstance(key, ast.Constant)}
    return {key for key in keys if isinstance(key, str)} - known


def test_every_field_that_the_kernels_read_is_declared():
    paths, known = sorted((PACKAGE / "core").rglob("*.py")), set()
    for path in paths:
        name = ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
        layouts = (v for v in vars(import_module(name)).values() if isinstance(v, np.dtype))
        known.update(field for layout in layouts for field in fields_of(layout))
    assert unknown_keys('f["position"] + f["postion"]', known) == {"postion"}
    found = {
        path.name: unknown_keys(path.read_text(), known)
        for path in paths
        if path.name not in NO_RECORDS
    }
    assert {name: keys for name, keys in found.items() if keys} == {}
