"""Writes the table of parameters into docs/reference.md, from their declarations."""

from pathlib import Path

from polar_nav.navigation.settings.parameter import Parameter
from polar_nav.navigation.settings.values import PARAMETERS

PAGE = Path(__file__).resolve().parents[1] / "docs" / "reference.md"
MARK = "<!-- scripts/update_reference.py writes everything below this line. -->\n"


def default(parameter: Parameter) -> str:
    value = parameter.default
    if value is None:
        return "unset"
    if isinstance(value, tuple):
        return f"[{', '.join(f'{part:g}' for part in value)}]"
    if isinstance(value, float):
        return f"{value:g}"
    return f"`{str(value).lower()}`" if value != "" else "empty"


def allowed(parameter: Parameter) -> str:
    if parameter.choices:
        return ", ".join(f"`{choice}`" for choice in parameter.choices)
    spans = [f"{low:g} to {high:g}" for low, high in parameter.ranges]
    return f"each {spans[0]}" if len(spans) > 1 and len(set(spans)) == 1 else ", ".join(spans)


def updated_page() -> str:
    lines = ["", "| Name | Default | Unit | Allowed | Meaning |", "|---|---|---|---|---|"]
    for name, p in PARAMETERS.items():
        lines.append(f"| `{name}` | {default(p)} | {p.unit} | {allowed(p)} | {p.description} |")
    return PAGE.read_text("utf-8").partition(MARK)[0] + MARK + "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(updated_page(), "utf-8")
