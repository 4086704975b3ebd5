"""One declaration per sensor: each module here that defines `SOURCE`. See docs/aiding.md."""

from importlib import import_module
from pkgutil import iter_modules
from typing import Any

from polar_nav.errors import InputError
from polar_nav.navigation.sources.declaration import Source


def _declared() -> list[Source[Any]]:
    modules = (import_module(f"{__name__}.{found.name}") for found in iter_modules(__path__))
    sources = [module.SOURCE for module in modules if hasattr(module, "SOURCE")]
    return sorted(sources, key=lambda source: source.kind)


SOURCES = {source.name: source for source in _declared()}
AID_NAMES = tuple(SOURCES)  # by kind

_BY_READING = {source.reading: source for source in SOURCES.values()}


def source_of(aid: object) -> Source[Any]:
    """Return the declaration of a reading's sensor."""
    for reading in type(aid).__mro__:
        if reading in _BY_READING:
            return _BY_READING[reading]
    *others, last = (reading.__name__ for reading in _BY_READING)
    raise InputError(f"An aid must be a {', '.join(others)} or {last}, not {aid!r}.")
