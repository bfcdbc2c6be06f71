"""Numbered rows from a text file, a workbook or a DataFrame, within the size limits."""

import csv
import os
import re
from collections import Counter
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from .cells import quote, text
from .encoding import detect_encoding
from .header import distinct_names
from .limits import MAX_BYTES, MAX_LINE, MAX_ROWS, TooManyCategories, limit
from .workbook import sheet_rows

Row = tuple[int, Sequence[Any]]
Rows = Generator[Row, None, None]
Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame
RowTest = Callable[[Sequence[Any]], bool]


class Opened(NamedTuple):
    """A source's name, its header if that is known, and a way to go through its rows."""

    name: str
    header: list[str] | None
    rows: Callable[[], Rows]
    is_text: bool


@contextmanager
def opened(
    source: Source, encoding: str | None, sheet: str | None, notes: list[str], wanted: RowTest
) -> Iterator[Opened]:
    """Open a source, and put its name before any error met while it is open.

    The separator and the sheet are chosen so as to give rows that pass the test `wanted`.
    """
    if not isinstance(encoding, str | None):
        raise ValueError(f"encoding must be text or None, not {encoding!r}")
    if isinstance(source, pd.DataFrame):
        if any(source.index.names) or isinstance(source.index, pd.DatetimeIndex | pd.PeriodIndex):
            source = source.reset_index(
                drop=source.index.name in source.columns, allow_duplicates=True
            )
        name = "DataFrame"
        header = distinct_names([text(label) for label in source.columns])
    elif isinstance(source, str | os.PathLike):
        source = Path(source).expanduser()
        name = source.name
        header = None
    else:
        raise ValueError(f"source must be a path or a DataFrame, not {type(source).__name__}")
    try:
        if isinstance(source, Path):
            rows, is_text = _file_rows(source, encoding, sheet, notes, wanted)
        else:
            rows = partial(_frame_rows, source)
            is_text = False
        with ExitStack() as stack:
            yield Opened(name, header, lambda: stack.enter_context(closing(rows())), is_text)
    except (ValueError, OSError) as error:
        kind = TooManyCategories if isinstance(error, TooManyCategories) else ValueError
        raise kind(f"{name}: {getattr(error, 'strerror', None) or error}") from None


def _frame_rows(frame: pd.DataFrame) -> Rows:
    limit(len(frame), MAX_ROWS, "rows")
    columns = []
    for _, column in frame.items():
        if column.dtype.kind == "M":  # spelling each distinct date once beats a Timestamp a row
            codes, dates = pd.factorize(column)
            columns.append(np.array([*dates.astype(str), ""], dtype=object)[codes])
        else:
            columns.append(column)
    yield from enumerate(zip(*columns, strict=True), 1)


def _file_rows(
    path: Path, encoding: str | None, sheet: str | None, notes: list[str], wanted: RowTest
) -> tuple[Callable[[], Rows], bool]:
    """Return a way to go through the rows, and whether they are text. The content decides that."""
    if not path.is_file():
        raise ValueError("this is a folder, not a file" if path.is_dir() else "no such file")
    limit(path.stat().st_size, MAX_BYTES, "bytes")
    with path.open("rb") as file:
        head = file.read(4096)
    if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return partial(sheet_rows, path, sheet, notes, wanted), False
    if sheet is not None:
        raise ValueError(f"sheet= (--sheet) is {quote(sheet)}, but this is not a workbook")
    encoding = encoding or detect_encoding(path, head, notes)
    return partial(_text_rows, path, encoding, wanted), True


def _text_rows(path: Path, encoding: str, wanted: RowTest) -> Rows:
    lines = 0
    try:
        with path.open(encoding=encoding, errors="replace") as file:
            while chunk := file.read(MAX_LINE):
                limit(0 if "\n" in chunk else len(chunk) + 1, MAX_LINE, "characters in a line")
                lines += chunk.count("\n")
                limit(lines - 1, MAX_ROWS, "rows")
        with path.open(encoding=encoding) as file:
            if file.read(1) != "\ufeff":
                file.seek(0)
            start = file.tell()
            delimiter = _delimiter(list(islice(iter(file.readline, ""), 150)), wanted)
            file.seek(start)
            yield from _records(file, delimiter)
    except LookupError:
        raise ValueError(
            f"encoding= (--encoding) is {quote(encoding)}; use a name such as utf-8 or cp1252"
        ) from None
    except UnicodeError:
        line = 1
        with suppress(UnicodeError), path.open(encoding=encoding, errors="replace") as file:
            line = next((n for n, content in enumerate(file, 1) if "\ufffd" in content), 1)
        raise ValueError(
            f"line {line} is not valid {encoding}; correct it, or name the file's encoding with "
            "encoding= (--encoding)"
        ) from None


def _delimiter(head: list[str], wanted: RowTest) -> str:
    """Pick the separator that shows the most events, and then the most regular table."""

    def score(delimiter: str) -> tuple[int, int]:
        try:
            rows = list(csv.reader(head, delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            return 0, 0
        widths = Counter(len(row) for row in rows if len(row) > 1)
        return sum(map(wanted, rows)), max(widths.values(), default=0)

    return max("\t;|,", key=score)


def _records(file: Iterable[str], delimiter: str) -> Iterator[Row]:
    """Split lines into cells, refusing a stray quote that would swallow the rows after it."""
    pending: list[str] = []

    def remembered() -> Iterator[str]:
        for content in file:
            pending.append(content)
            yield content

    split = partial(csv.reader, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for row in split(remembered()):
            if len(pending) > 1:
                next(split((re.sub('" +', '"', content) for content in pending), strict=True))
            yield line, row
            line += len(pending)
            pending.clear()
    except csv.Error:
        raise ValueError(
            f'line {line} has a quotation mark (") that is not closed, or a cell of more than '
            f"{csv.field_size_limit():,} characters"
        ) from None
