from pathlib import Path

import pytest

RECORDINGS = Path(__file__).resolve().parents[2] / "shared" / "recordings"


@pytest.fixture(scope="session")
def recordings():
    """The folder of public recordings, which the repository does not hold."""
    if not RECORDINGS.is_dir():
        pytest.skip(f"the public recordings are not at {RECORDINGS}")
    return RECORDINGS
