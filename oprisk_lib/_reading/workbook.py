"""Rows from a workbook, within limits that hold for every format.

A sheet is loaded as a full rectangle, so a few bytes can ask for any amount of memory: one far
cell, a repeat count, or a false size. No scan of the markup foresees every such way. The workbook
is therefore loaded by a second process, which is stopped if it grows too large or runs too long.
"""

import pickle
import re
import signal
import subprocess
import sys
import time
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import suppress
from html import unescape
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

import psutil

from . import limits, load_sheets
from .cells import listing, plain, quote

_BROKEN = (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError)
# Rust aborts when it is refused memory, and a system that runs out of it kills the process.
_OUT_OF_MEMORY = [0xC0000409] if sys.platform == "win32" else [-signal.SIGABRT, -signal.SIGKILL]


def sheet_rows(
    path: Path, sheet: str | None, notes: list[str], wanted: Callable[[Sequence[Any]], bool]
) -> Generator[tuple[int, Sequence[Any]], None, None]:
    """Yield the numbered rows of the named sheet, or of the only one with `wanted` rows."""
    with suppress(*_BROKEN), zipfile.ZipFile(path) as archive:
        _inspect(archive, notes)
    blocks = _load(path, str(sheet or ""))
    names, visible = next(blocks)
    if sheet not in names and (sheet is not None or len(visible) != 1):
        if sheet is None:
            found = [name for name, rows in blocks if any(map(wanted, rows))]
        else:
            found = [name for name in names if plain(name) == plain(sheet)]
        if len(found) != 1:
            cause = (
                "cannot tell which sheet to read" if sheet is None else f"no sheet {quote(sheet)}"
            )
            raise ValueError(
                f"{cause}: choose from {listing(map(quote, found or visible))} "
                "with sheet= (--sheet)"
            )
        if sheet is None:
            notes.append(f"Sheet {quote(found[0])} was read, the only one that holds losses.")
        blocks = _load(path, found[0])
        next(blocks)
    yield from enumerate((row for _, rows in blocks for row in rows), 1)


def _load(path: Path, sheet: str) -> Iterator[tuple[Any, Any]]:
    """Run load_sheets.py, and yield what it wrote."""
    command = [sys.executable, "-P", load_sheets.__file__, str(path), sheet, str(limits.MAX_CELLS)]
    command += [folder for folder in sys.path if isinstance(folder, str)]
    seconds = limits.MAX_SECONDS + path.stat().st_size // 100_000
    with TemporaryFile() as output, TemporaryFile() as errors:
        with subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=output, stderr=errors
        ) as child:
            try:
                finished = _watch(child, seconds)
            finally:
                child.kill()
        code = child.returncode if finished else load_sheets.TOO_LARGE
        if code:
            errors.seek(0)
            said = errors.read().decode(errors="replace").strip()
            raise _failure(path, code, said.rpartition("\n")[2], seconds)
        output.seek(0)
        with suppress(EOFError):
            while True:
                yield pickle.load(output)


def _failure(path: Path, code: int, reason: str, seconds: int) -> Exception:
    """Explain an exit code. The reason that the process gave is shown, and decides nothing."""
    extent = _extent(path)
    if extent or code in (load_sheets.TOO_LARGE, *_OUT_OF_MEMORY):
        return ValueError(
            f"a sheet{extent} is over the limit of {limits.MAX_CELLS:,} cells, "
            f"{limits.MAX_MEMORY / 1e9:g} GB of memory or {seconds} s to load; delete stray "
            "cells far from the table, or save the table as CSV"
        )
    if code == load_sheets.UNREADABLE:
        return ValueError(
            f"not a readable xlsx, xlsb, xls or ods workbook ({quote(reason, 100)}); "
            "save it again, without a password or stray cells far from the table"
        )
    return RuntimeError(
        f"the process that loads workbooks failed with exit code {code} ({quote(reason, 100)}); "
        "check that python-calamine is installed, or save the table as CSV"
    )


def _watch(child: subprocess.Popen[bytes], seconds: int) -> bool:
    """Wait for the process to end, or return False as soon as it passes a limit."""
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(child.pid)
        while child.poll() is None:
            # On Windows, the interpreter of a virtual environment is a child of its launcher.
            for part in [process, *(process.children() if psutil.WINDOWS else ())]:
                if (
                    part.memory_info().rss > limits.MAX_MEMORY
                    or sum(part.cpu_times()[:2]) > seconds
                ):
                    return False
            time.sleep(0.01)
    child.wait()
    return True


def _inspect(archive: zipfile.ZipFile, notes: list[str]) -> None:
    """Refuse a workbook too large to unzip, and point out currencies hidden in cell formats."""
    unzipped = sum(part.file_size for part in archive.infolist())
    limits.limit(unzipped, limits.MAX_BYTES, "unzipped bytes")
    formats = re.findall('formatCode="([^"]*)"', "".join(_parts(archive, r"xl/styles\.xml")))
    shown = re.sub(r"\[\$", "[", unescape(" ".join(formats)))
    if len(signs := sorted(set(re.findall("[$€£¥₹]", shown)))) > 1:
        notes.append(
            f"The workbook has cell formats for {listing(signs)}. Formats are not read: check "
            "that all amounts are in one currency."
        )


def _parts(archive: zipfile.ZipFile, pattern: str) -> Iterator[str]:
    """Yield the first megabytes of some parts of an archive."""
    for name in list(filter(re.compile(pattern).fullmatch, archive.namelist()))[:10]:
        with archive.open(name) as part:
            yield part.read(2**23).decode(errors="replace")


def _extent(path: Path) -> str:
    """Say how far the cells of a refused xlsx reach, so that a stray one can be found."""
    with suppress(*_BROKEN), zipfile.ZipFile(path) as archive:
        for part in _parts(archive, r"xl/worksheets/[^/]+\.xml"):
            cells = re.findall(r"""\sr\s*=\s*["']([A-Z]{1,3})(\d{1,9})["']""", part) or [("A", 1)]
            rows = max(int(row) for _, row in cells)
            last = max((letters for letters, _ in cells), key=lambda name: name.rjust(3))
            width = sum((ord(letter) - 64) * 26**i for i, letter in enumerate(last[::-1]))
            if rows * width > limits.MAX_CELLS:
                return f" of {rows:,} rows by {width:,} columns"
    return ""
