"""A script that loads a workbook and pickles its rows to standard output; see workbook.py.

Its arguments are the path, a sheet's name or '', the most cells that a sheet may span, and then the
folders to import from. It writes the names of all sheets and of the visible ones, and then pairs of
a name and some rows. Where several sheets are visible and none is named, it writes only the first
100 rows of each. Its exit code says what kind of failure it met, and standard error says why.
"""

import pickle
import sys
from itertools import islice
from types import ModuleType
from typing import Any

# Exit codes. Python itself uses 1 and 2, and abort() gives 3 on Windows.
TOO_LARGE = 10
UNREADABLE = 11


def _trimmed(row: list[Any]) -> list[Any]:
    """Cut off the blanks with which one stray cell pads every row."""
    blanks = row.count("")
    rest = row[200:]
    return [] if blanks == len(row) else row if rest.count("") < len(rest) else row[:200]


def _open(calamine: ModuleType, path: str) -> Any:
    """Let the content decide the format. If none fits, the suffix's format tells what is wrong."""
    try:
        with open(path, "rb") as file:
            return calamine.CalamineWorkbook.from_filelike(file)
    except calamine.CalamineError:
        return calamine.CalamineWorkbook.from_path(path)


def _write_rows(calamine: ModuleType, path: str, wanted: str, most_cells: int) -> None:
    with _open(calamine, path) as book:
        shown = calamine.SheetVisibleEnum.Visible
        visible = [s.name for s in book.sheets_metadata if s.visible == shown]
        pickle.dump((book.sheet_names, visible), sys.stdout.buffer)
        names = [name for name in book.sheet_names if name == wanted] if wanted else visible
        for name in names:
            sheet = book.get_sheet_by_name(name)
            if sheet.start is None or sheet.end is None:
                continue
            if (sheet.end[0] + 1) * sheet.width > most_cells:
                raise MemoryError
            rows = islice(sheet.iter_rows(), 100 if len(names) > 1 else None)
            while block := list(islice(rows, 1000)):
                pickle.dump((name, list(map(_trimmed, block))), sys.stdout.buffer)


def main(path: str, wanted: str, most_cells: str, *folders: str) -> int:
    sys.path[:] = folders
    import python_calamine

    try:
        _write_rows(python_calamine, path, wanted, int(most_cells))
    except MemoryError:
        return TOO_LARGE
    except BaseException as error:  # a panic of the Rust library is not an Exception
        print(error, file=sys.stderr)
        return UNREADABLE
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
