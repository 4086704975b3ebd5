"""Writes the tables of parameters and of causes into the documentation, from their declarations."""

import re
from pathlib import Path

from polar_nav.navigation.health.causes import CAUSE_GROUPS
from polar_nav.navigation.parameters.parameter import Parameter
from polar_nav.navigation.settings.values import PARAMETERS

DOCS = Path(__file__).resolve().parents[1] / "docs"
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


def parameter_table() -> list[str]:
    lines = ["", "| Name | Default | Unit | Allowed | Meaning |", "|---|---|---|---|---|"]
    for name, p in PARAMETERS.items():
        lines.append(f"| `{name}` | {default(p)} | {p.unit} | {allowed(p)} | {p.description} |")
    return lines


def cause_tables() -> list[str]:
    lines = []
    for title, causes in CAUSE_GROUPS.items():
        lines += ["", f"### {title}", "", "| Cause | Level | Message |", "|---|---|---|"]
        for cause, (level, text) in causes.items():
            message = re.sub(r"\{.*?\}", "…", text)
            lines.append(f"| `{cause}` | {('OK', 'warning', 'error')[level]} | {message} |")
    return lines


def updated_pages() -> dict[Path, str]:
    tables = {DOCS / "reference.md": parameter_table(), DOCS / "troubleshooting.md": cause_tables()}
    return {
        page: page.read_text("utf-8").partition(MARK)[0] + MARK + "\n".join(lines) + "\n"
        for page, lines in tables.items()
    }


if __name__ == "__main__":
    for page, text in updated_pages().items():
        page.write_text(text, "utf-8")
