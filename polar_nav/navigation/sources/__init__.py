"""One declaration per kind of sensor. See docs/aiding.md.

A module's `SOURCE` needs no listing in `sensors`. Its `SENSOR` exists only under a name.
"""

from dataclasses import replace
from importlib import import_module
from pkgutil import iter_modules
from typing import Any

from polar_nav.navigation.sources.declaration import Source

_MODULES = [import_module(f"{__name__}.{found.name}") for found in iter_modules(__path__)]


def _declared(name: str) -> list[Source[Any]]:
    sources = [getattr(module, name) for module in _MODULES if hasattr(module, name)]
    return sorted(sources, key=lambda source: source.kind)


SOURCES = {source.name: replace(source, number=k) for k, source in enumerate(_declared("SOURCE"))}
AID_NAMES = tuple(SOURCES)
# The sources that make up a sensor, by its `NAME.type`.
TYPES: dict[str, list[Source[Any]]] = {}
for _source in (*SOURCES.values(), *_declared("SENSOR")):
    TYPES.setdefault(_source.sensor, []).append(_source)
