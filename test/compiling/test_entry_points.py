"""First starts and later ones, each a process, on entry points that compile in a moment."""

import os
import pty
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
from drives import needs_numba

import polar_nav

pytestmark = [needs_numba, pytest.mark.slow]

TINY = """
from polar_nav.compiling import entry_points
from polar_nav.core.algebra.jit import compiled, kernel

@kernel
def twice(x):
    return 2 * x

@compiled
def first(x):
    return twice(x) + 1

@compiled
def second(x):
    return twice(x) - 1

entry_points.before_compiling.append(lambda: print("compiling", end=" "))
"""
COLD, WARM = "compiling compiling 7 5\n", "7 5\n"


def start(folder, before="", stderr=subprocess.PIPE):
    """Return what it prints, and its notices."""
    (folder / "tiny.py").write_text(TINY)
    paths = os.pathsep.join([str(folder), str(Path(polar_nav.__file__).parents[1])])
    code = f"{before}\nfrom tiny import first, second; print(first(3), second(3))"
    result = subprocess.run(
        [sys.executable, "-c", code],
        env=os.environ | {"PYTHONPATH": paths, "NUMBA_CACHE_DIR": str(folder / "cache")},
        stdout=subprocess.PIPE,
        stderr=stderr,
        text=True,
    )
    assert result.returncode == 0, result.stderr
    return result.stdout, (result.stderr or "").splitlines()


@pytest.fixture(scope="module")
def first_start(tmp_path_factory):
    """Return its folder, and what it shows on a terminal."""
    folder, (screen, terminal), shown = tmp_path_factory.mktemp("first"), pty.openpty(), b""
    assert start(folder, stderr=terminal)[0] == COLD
    os.close(terminal)
    with suppress(OSError), os.fdopen(screen, "rb", 0) as file:  # Linux ends it with an error
        while more := file.read(4096):
            shown += more
    return folder, shown.decode()


@pytest.fixture
def files(first_start, tmp_path):
    shutil.copytree(first_start[0] / "cache", tmp_path / "cache")
    found = sorted(tmp_path.glob("cache/polar_nav/*/*"))
    assert len(found) == 2
    return found


def test_a_terminal_shows_progress_and_is_left_clear(first_start):
    *lines, blank, rest = first_start[1].split("\r")
    assert lines[-1].startswith("Compiling: 1 of up to 1 kernels, ")
    assert (blank, rest) == (" " * len(lines[-1]), "")


def test_a_cache_that_is_cut_short_is_made_again_with_one_notice(files, tmp_path):
    for path in files:
        path.write_bytes(path.read_bytes()[:-100])
    said, (notice,) = start(tmp_path)
    assert said == COLD and "is damaged" in notice
    assert start(tmp_path) == (WARM, [])


def test_a_file_that_others_may_write_is_replaced_with_one_notice(files, tmp_path):
    files[0].chmod(0o666)
    said, (notice,) = start(tmp_path)
    assert said == "compiling 7 5\n" and f"{files[0]} is not used" in notice
    assert not files[0].stat().st_mode & 0o022


def test_a_numba_without_the_private_parts_compiles_as_usual_and_says_so(tmp_path):
    without = (
        "import numba.core.codegen as codegen, numba.core.compiler as compiler\n"
        "del codegen.JITCodeLibrary, compiler.CompileResult._reduce"
    )
    said, (notice,) = start(tmp_path, without)
    assert said == COLD and "cannot be kept" in notice


def test_an_unknown_numba_links_once_only_if_a_trial_of_that_works(monkeypatch):
    import numba
    from numba.extending import register_jitable

    from polar_nav.compiling import linking

    monkeypatch.setattr(linking, "_TESTED", ())
    monkeypatch.setattr(linking, "works", linking.works.__wrapped__)
    assert linking.works()
    monkeypatch.setattr(linking, "_PROBE", "import os; os.kill(os.getpid(), 9)")
    monkeypatch.setattr(linking, "_Unlinked", None)
    twice = register_jitable(pipeline_class=linking.KernelCompiler)(lambda x: 2 * x)
    assert numba.njit(lambda x: twice(x))(3) == 6
