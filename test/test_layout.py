"""The tree stays easy to find one's way in."""

from collections import Counter
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_no_source_folder_has_more_than_15_modules():
    sizes = Counter(path.parent for path in (ROOT / "polar_nav").rglob("*.py"))
    assert sizes[ROOT / "polar_nav" / "core"] > 0
    assert {str(folder): size for folder, size in sizes.items() if size > 15} == {}
