"""Finding a scenario by its built-in name or its file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from polar_nav.errors import InputError
from polar_nav.io.parameters.yaml_file import load_yaml
from polar_nav.sim.simulation import Simulation

BUILT_IN = {
    path.stem: path for path in sorted(Path(__file__).with_name("scenarios").glob("*.yaml"))
}
_NAMES = ", ".join(BUILT_IN)


def load_simulation(name_or_path: str, overrides: Mapping[str, Any] | None = None) -> Simulation:
    """A file may start from a built-in scenario by naming it as its `base`."""
    path = Path(name_or_path)
    if not path.is_file():
        if name_or_path not in BUILT_IN:
            raise InputError(
                f"'{name_or_path}' is neither a scenario file nor a built-in scenario ({_NAMES})."
            )
        path = BUILT_IN[name_or_path]
    layers = [load_yaml(path)]
    try:
        if isinstance(layers[0], dict) and "base" in layers[0]:
            base = str(layers[0].pop("base"))
            if base not in BUILT_IN:
                raise InputError(f"`base` must be one of {_NAMES}, not '{base}'.")
            layers.insert(0, load_yaml(BUILT_IN[base]))
        return Simulation(*layers, overrides or {})
    except InputError as error:
        raise InputError(f"{name_or_path}: {error}") from None
