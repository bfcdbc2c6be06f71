"""Tables as CSV files that a spreadsheet opens safely."""

import csv
import re
from collections.abc import Iterable
from contextlib import suppress
from itertools import product
from pathlib import Path

import pandas as pd


def spare_inputs(inputs: Iterable[Path], out: Path, names: Iterable[str]) -> None:
    """Refuse a folder in which one of these files would replace an input."""
    for source, name in product(inputs, names):
        with suppress(OSError):  # one of them does not exist
            if source.samefile(out / name):
                raise ValueError(f"--out would overwrite the input {source}; choose another folder")


def as_csv(table: pd.DataFrame) -> bytes:
    header = pd.DataFrame([table.columns]).map(_inert)
    content = header.to_csv(index=False, header=False, lineterminator="\n")
    content += table.map(_inert).to_csv(
        index=False, header=False, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC
    )
    # Spreadsheets need the byte-order mark to read anything beyond ASCII.
    return content.encode("ascii" if content.isascii() else "utf-8-sig", "replace")


def _inert(value: object) -> object:
    """Keep a spreadsheet from running a file's text as a formula."""
    if not isinstance(value, str):
        return value
    # Where the separator is a semicolon or a tab, a new cell starts after each of those.
    return re.sub(r"(?:^|(?<=[;\t\r\n]))(?=[\s\"]*[=+\-@])|^(?=[\t\r])", "'", value)
