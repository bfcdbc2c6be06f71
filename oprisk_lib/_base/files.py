"""Output that appears whole or not at all."""

import errno
import os
import signal
import tempfile
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

_FILLED: ContextVar[list[Path]] = ContextVar("filled")


def write_file(path: Path, text: str) -> None:
    """Replace one file in one step, once the new one is on the disk."""
    with signals_held() as caught:
        _put({path.resolve(): text.encode()}, [], caught)


@contextmanager
def folders_filled() -> Iterator[list[Path]]:
    """List each folder as `staged` fills it, before any interrupt can act."""
    token = _FILLED.set([])
    try:
        yield _FILLED.get()
    finally:
        _FILLED.reset(token)


@contextmanager
def staged(out: Path) -> Iterator[Path]:
    """Yield an empty folder, all of whose files go into ``out`` if the block succeeds, or none.

    Other files in ``out`` are left alone. A folder that cannot be written is refused at the start.
    """
    try:
        nearest = next(x for x in (out, *out.absolute().parents) if x.exists() or x.is_symlink())
        if nearest.is_file():
            raise ValueError(f"--out must be a folder, but {nearest} is a file")
        probe = _beside(nearest / "probe")  # TemporaryFile would retry for ever on Windows
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        raise ValueError(f"--out must be writable, got {out}: {error.strerror}") from None
    with tempfile.TemporaryDirectory(prefix="oprisk-") as draft:
        yield Path(draft)
        made = sorted(x for x in Path(draft).rglob("*") if x.is_file())
        files = {out / x.relative_to(draft): x.read_bytes() for x in made}
    try:
        with signals_held() as caught:
            _put(files, sorted({folder for file in files for folder in file.parents}), caught)
            _FILLED.get([]).append(out)
    except OSError as error:
        raise ValueError(
            f"cannot write {error.filename}: {error.strerror}. If another program has it open, "
            "close it there. Earlier output is unchanged"
        ) from None


def _put(files: Mapping[Path, bytes], folders: Iterable[Path], caught: list[int]) -> None:
    """Make the folders and write the files. On a failure or a `caught` signal, undo each step."""
    drafts = {target: _beside(target) for target in files}
    earlier = []
    with ExitStack() as undo:

        def move(source: Path, target: Path) -> None:
            if caught:
                raise KeyboardInterrupt
            source.replace(target)
            undo.callback(target.replace, source)

        try:
            for target in folders:
                if not target.is_dir():
                    target.mkdir()
                    undo.callback(target.rmdir)
            for target, draft in drafts.items():
                _write(draft, files[target], target, undo)
            for done, (target, draft) in enumerate(drafts.items(), 1):
                # Nothing can fail after the last move, so that one needs no way back.
                if done < len(drafts) and os.path.lexists(target):
                    earlier.append(_beside(target))
                    move(target, earlier[-1])
                move(draft, target)
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(target)) from None
        undo.pop_all()
        for file in earlier:
            with suppress(OSError):  # the new files are in place, so this is no failure to write
                file.unlink()


def _beside(target: Path) -> Path:
    """A free name on the target's file system, from which a move is one atomic rename."""
    return target.parent / f".oprisk-{uuid.uuid4().hex}"


def _write(draft: Path, content: bytes, target: Path, undo: ExitStack) -> None:
    """Write a draft with the permissions of the file that it is to replace."""
    if target.is_dir():
        raise OSError(errno.EISDIR, "it is a folder")
    with draft.open("xb") as file:
        undo.callback(draft.unlink)
        if target.is_file():
            draft.chmod(target.stat().st_mode & 0o777)
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


@contextmanager
def signals_held() -> Iterator[list[int]]:
    """List Ctrl-C and SIGTERM as they come, and let them act only when the block is over."""
    caught: list[int] = []
    handlers = {}
    with suppress(ValueError):  # only the main thread can set handlers, and only it is interrupted
        for kind in (signal.SIGINT, signal.SIGTERM):
            if signal.getsignal(kind) not in (signal.SIG_IGN, None):
                handlers[kind] = signal.signal(kind, lambda number, _: caught.append(number))
    try:
        yield caught
    finally:
        for kind, handler in handlers.items():
            signal.signal(kind, handler)
        if caught:
            signal.raise_signal(caught[0])
