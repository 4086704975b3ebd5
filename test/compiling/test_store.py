"""Which files of compiled code are used, and where new ones go."""

import os

import pytest

from polar_nav.compiling.store import Damaged, Store

pytestmark = pytest.mark.quick
as_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root can act as other users")
USER, OTHER = 61001, 61002


@pytest.fixture
def roots(tmp_path):
    """The first root holds a file, and the second is free."""
    Store("v1", [tmp_path / "image"]).write("run", b"code")
    return [tmp_path / "image", tmp_path / "home"]


def content(store):
    found = store.read("run")
    return found and found[1]


def test_what_is_written_is_read_whatever_the_umask(tmp_path):
    before = os.umask(0)
    try:
        Store("v1", [tmp_path / "a"]).write("run", b"code")
    finally:
        os.umask(before)
    assert content(Store("v1", [tmp_path / "a"])) == b"code"
    assert content(Store("v2", [tmp_path / "a"])) is None


def test_nothing_past_the_first_writable_root_is_read(roots):
    assert content(Store("v1", roots[::-1])) is None


@pytest.mark.parametrize(
    "spoil",
    [lambda data: b"", lambda data: data[:-1], lambda data: bytes(len(data)), bytes.swapcase],
    ids=["empty", "cut", "zeros", "changed"],
)
def test_a_damaged_file_is_reported_once_and_removed(roots, spoil):
    path = roots[0] / "v1" / "run"
    path.write_bytes(spoil(path.read_bytes()))
    with pytest.raises(Damaged):
        Store("v1", roots).read("run")
    assert content(Store("v1", roots)) is None


@pytest.mark.parametrize("part", ["", "v1", "v1/run"])
@pytest.mark.parametrize("bit", [0o020, 0o002], ids=["group", "others"])
def test_what_others_may_write_is_refused(roots, part, bit):
    path = roots[0] / part
    path.chmod(path.stat().st_mode | bit)
    store = Store("v1", roots)
    assert content(store) is None and store.refused == [path]
    store.write("run", b"own")
    assert content(Store("v1", roots)) == b"own"


@as_root
@pytest.mark.parametrize("part", ["", "v1", "v1/run"])
@pytest.mark.parametrize("foreign", ["itself", "link", "target", None])
def test_what_another_user_owns_is_refused(roots, tmp_path, part, foreign):
    path, target = roots[0] / part, tmp_path / "elsewhere"
    if foreign != "itself":
        path.rename(target)
        path.symlink_to(target)
    if foreign:
        os.lchown(target if foreign == "target" else path, OTHER, -1)
    assert content(Store("v1", roots)) == (None if foreign else b"code")


@pytest.fixture
def read_only(roots, monkeypatch):
    """A mode does not stop root, so this stands for a file system that is mounted read-only."""
    monkeypatch.setattr(os, "access", lambda path, _: roots[0] not in path.parents)
    return roots


def test_a_read_only_cache_is_used_and_added_to_elsewhere(read_only):
    store = Store("v1", read_only)
    assert content(store) == b"code" and store.writable == read_only[1] / "v1"
    alone = Store("v1", read_only[:1])
    assert content(alone) == b"code" and alone.writable is None


def test_damage_that_cannot_be_removed_is_passed_over_for_a_sound_copy(read_only):
    Store("v1", read_only).write("run", b"again")
    (read_only[0] / "v1" / "run").write_bytes(b"")
    assert content(Store("v1", read_only)) == b"again"


@as_root
def test_an_ordinary_user_takes_roots_cache(roots, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # since the folders above it are closed to others
    tmp_path.chmod(0o755)
    if not (child := os.fork()):
        is_used = False
        try:
            os.setgid(USER)
            os.setuid(USER)
            store = Store("v1", [roots[0].relative_to(tmp_path)])
            is_used = content(store) == b"code" and store.writable is None
        finally:
            os._exit(not is_used)
    assert os.waitpid(child, 0)[1] == 0
