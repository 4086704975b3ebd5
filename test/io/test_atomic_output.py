import errno
import os

import pytest

from polar_nav.errors import OutputError
from polar_nav.io.output import atomic_path, guard_inputs


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(OSError(errno.ENOSPC, "No space"), OutputError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_failure_leaves_what_was_there(tmp_path, failure, raised):
    path = tmp_path / "out.csv"
    path.write_text("old")
    with pytest.raises(raised), atomic_path(path) as staged:
        staged.write_text("half")
        raise failure
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_text() == "old"


def write_folder(path, name):
    with atomic_path(path) as staged:
        staged.mkdir()
        (staged / name).touch()


def test_only_a_folder_of_our_own_files_is_replaced(tmp_path):
    folder = tmp_path / "new" / "run"
    write_folder(folder, "gnss.csv")
    write_folder(folder, "imu.csv")
    assert [entry.name for entry in folder.iterdir()] == ["imu.csv"]
    (folder / "thesis.tex").touch()
    with pytest.raises(OutputError, match=r"thesis\.tex"):
        write_folder(folder, "imu.csv")
    assert len(list(folder.iterdir())) == 2


def test_a_pipe_is_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe.csv")
    with pytest.raises(OutputError, match="not a regular file"), atomic_path(tmp_path / "pipe.csv"):
        pass


def test_an_input_is_guarded_under_any_name(tmp_path):
    source = tmp_path / "run" / "imu.csv"
    write_folder(source.parent, source.name)
    (tmp_path / "soft.csv").symlink_to(source)
    os.link(source, tmp_path / "hard.csv")
    for output in ("run/../run/imu.csv", "soft.csv", "hard.csv", "run", "."):
        with pytest.raises(OutputError, match="would replace the input"):
            guard_inputs([tmp_path / output], [source])
    guard_inputs([source.with_name("solution.csv")], [source])
    with pytest.raises(OutputError, match="another output"):
        guard_inputs([tmp_path / "a.csv", tmp_path / "a.csv"], [source])
