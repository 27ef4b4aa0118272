import errno
import os
import subprocess
import sys

import pytest

from deblur_torch.io import atomic
from deblur_torch.io.atomic import atomic_path, check_writable, write_atomically


def test_interrupted_write_leaves_the_old_file_and_nothing_else(tmp_path):
    (tmp_path / "a").write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_path(tmp_path / "a") as partial:
        partial.write_text("half")
        raise KeyboardInterrupt
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a", "old")]


def test_full_disk_is_blamed_on_the_target(tmp_path):
    with pytest.raises(OSError) as raised, atomic_path(tmp_path / "a"):
        raise OSError(errno.ENOSPC, "No space left on device")
    assert raised.value.filename == str(tmp_path / "a")


@pytest.mark.parametrize("has_links", [True, False])
def test_file_that_appears_meanwhile_is_not_overwritten(tmp_path, monkeypatch, has_links):
    def refuse(*_):
        raise PermissionError

    if not has_links:
        monkeypatch.setattr(os, "link", refuse)
    with pytest.raises(FileExistsError), atomic_path(tmp_path / "a", overwrite=False):
        (tmp_path / "a").write_text("theirs")
    write_atomically(tmp_path / "b", "ours", overwrite=False)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "theirs", "b": "ours"}


def test_permissions_are_those_of_an_ordinary_write(tmp_path):
    (tmp_path / "plain").write_text("")
    (tmp_path / "private").touch(mode=0o600)
    write_atomically(tmp_path / "new", "")
    write_atomically(tmp_path / "private", "")
    assert (tmp_path / "new").stat().st_mode == (tmp_path / "plain").stat().st_mode
    assert (tmp_path / "private").stat().st_mode & 0o777 == 0o600


def test_longest_name_can_be_written(tmp_path):
    write_atomically(tmp_path / ("a" * 251 + ".txt"), "é")
    assert (tmp_path / ("a" * 251 + ".txt")).read_bytes() == "é".encode()


def test_check_writable_finds_out_and_leaves_nothing(tmp_path):
    (tmp_path / "file").touch()
    check_writable(tmp_path / "new" / "deeper" / "a.png")
    with pytest.raises(NotADirectoryError, match=r"a\.png"):
        check_writable(tmp_path / "file" / "a.png")
    with pytest.raises(IsADirectoryError):
        check_writable(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["file"]


WRITER = """
import importlib.util, sys
spec = importlib.util.spec_from_file_location("atomic", sys.argv[1])
atomic = importlib.util.module_from_spec(spec)
spec.loader.exec_module(atomic)
with atomic.atomic_path(sys.argv[2]) as partial:
    partial.write_text("half")
    print(flush=True)
    input()
"""


@pytest.mark.parametrize("is_skipped", [False, True])
def test_partial_file_is_cleared_once_its_writer_is_killed(tmp_path, is_skipped):
    def again():
        if is_skipped:
            with pytest.raises(FileExistsError):
                check_writable(tmp_path / "a.png", overwrite=False)
        else:
            write_atomically(tmp_path / "a.png", "whole")
        return {path.read_text() for path in tmp_path.glob("*.png")}

    (tmp_path / "a.png").write_text("whole")
    command = [sys.executable, "-c", WRITER, atomic.__file__, tmp_path / "a.png"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as writer:
        writer.stdout.readline()
        assert again() == {"half", "whole"}
        writer.kill()
    assert again() == {"whole"}
    assert [path.name for path in tmp_path.iterdir()] == ["a.png"]


def test_two_writers_in_one_process_leave_each_other_alone(tmp_path):
    with atomic_path(tmp_path / "a") as partial:
        partial.write_text("first")
        write_atomically(tmp_path / "a", "second")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a", "first")]
