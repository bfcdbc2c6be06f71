"""Output appears whole or not at all, whatever fails and whenever."""

import errno
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import pytest

from oprisk_lib._base.files import folders_filled, staged

OLD = {"a": "old", "m": "old", "mine": "old", "z": "old"}
NEW = dict.fromkeys(["a", "b", "in/side/c", "m", "z"], "new")
MOVES = 7  # one for each new file, and one for each old file but the last


@pytest.fixture
def out(tmp_path):
    for name, text in OLD.items():
        (tmp_path / name).write_text(text, "utf-8")
    return tmp_path


def contents(folder):
    return {
        x.relative_to(folder).as_posix(): x.is_file() and x.read_text("utf-8")
        for x in folder.rglob("*")
    }


def publish(out):
    with staged(out) as draft:
        (draft / "in/side").mkdir(parents=True)
        for name, text in NEW.items():
            (draft / name).write_text(text, "utf-8")


def before_move(monkeypatch, number, action):
    replace, count = Path.replace, iter(range(100))

    def watched(source, target):
        if next(count) == number:
            action()
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", watched)


@contextmanager
def immutable(path):
    if subprocess.run(["sh", "-c", 'chattr +i "$0"', path], capture_output=True).returncode:
        pytest.skip("chattr +i is not allowed here")
    try:
        yield
    finally:
        subprocess.run(["chattr", "-i", path], check=True)


@pytest.mark.posix
def test_all_arrive_and_other_files_and_permissions_stay(out):
    (out / "a").chmod(0o600)
    with ThreadPoolExecutor(1) as pool:  # where no signal handler can be set
        pool.submit(publish, out).result()
    assert contents(out) == OLD | NEW | {"in": False, "in/side": False}
    assert (out / "a").stat().st_mode & 0o777 == 0o600


def test_a_failure_in_the_work_leaves_nothing(out):
    with pytest.raises(KeyboardInterrupt), staged(out / "new") as draft:
        (draft / "a").write_text("half", "utf-8")
        assert contents(out) == OLD  # so not even a kill could leave anything
        raise KeyboardInterrupt
    assert contents(out) == OLD and not draft.exists()


@pytest.mark.parametrize("number", range(MOVES))
def test_any_move_may_fail(out, monkeypatch, number):
    def refuse():
        raise OSError(errno.EACCES, "in use")

    before_move(monkeypatch, number, refuse)
    with pytest.raises(ValueError, match=rf"cannot write {out}/[\w/]+: in use"):
        publish(out)
    assert contents(out) == OLD


@pytest.mark.parametrize("kind", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize("number", range(MOVES))
def test_a_signal_may_come_during_any_move(out, monkeypatch, number, kind):
    before_move(monkeypatch, number, lambda: signal.raise_signal(kind))
    handler = signal.signal(kind, signal.default_int_handler)
    try:
        with folders_filled() as filled, pytest.raises(KeyboardInterrupt):
            publish(out)
        assert signal.getsignal(kind) is signal.default_int_handler
    finally:
        signal.signal(kind, handler)
    if number < MOVES - 1:
        assert (contents(out), filled) == (OLD, [])
    else:
        assert (contents(out), filled) == (OLD | NEW | {"in": False, "in/side": False}, [out])


def test_an_old_file_that_cannot_be_deleted_is_no_failure_to_write(out, monkeypatch):
    def refuse(file):
        raise OSError(errno.EACCES, "in use")

    with staged(out) as draft:
        (draft / "in/side").mkdir(parents=True)
        for name, text in NEW.items():
            (draft / name).write_text(text, "utf-8")
        monkeypatch.setattr(Path, "unlink", refuse)
    assert contents(out).items() >= NEW.items()


@pytest.mark.posix
def test_sigterm_with_no_handler_ends_the_program_after_the_way_back(out):
    code = """if True:
        import os, pathlib, signal, sys
        from oprisk_lib._base.files import staged
        replace = pathlib.Path.replace
        pathlib.Path.replace = lambda *x: (replace(*x), signal.raise_signal(signal.SIGTERM))
        with staged(pathlib.Path(sys.argv[1])) as draft:
            for name in "az":
                (draft / name).write_text("new")
    """
    assert subprocess.run([sys.executable, "-c", code, out]).returncode == -signal.SIGTERM
    assert contents(out) == OLD


def test_a_full_disk(out, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(ValueError, match="No space left"):
        publish(out / "new")
    assert contents(out) == OLD


def test_a_folder_in_place_of_a_file(out):
    (out / "b").mkdir()
    with pytest.raises(ValueError, match="b: it is a folder"):
        publish(out)
    assert contents(out) == OLD | {"b": False}


@pytest.mark.posix
@pytest.mark.parametrize("name", ["m", "z"])
def test_a_file_that_is_really_locked(out, name):
    with immutable(out / name), pytest.raises(ValueError, match=f"cannot write {out / name}: "):
        publish(out)
    assert contents(out) == OLD


@pytest.mark.posix
@pytest.mark.parametrize("inside", [".", "new/deeper"])
def test_an_unwritable_folder_is_named_before_the_work(out, inside):
    refusal = pytest.raises(ValueError, match=f"--out must be writable, got {out / inside}: ")
    with immutable(out), refusal, staged(out / inside):
        pytest.fail("the work began")


def test_a_name_that_no_folder_can_have_is_refused_before_the_work(out):
    with pytest.raises(ValueError, match="--out must be writable"), staged(out / ("x" * 300)):
        pytest.fail("the work began")
