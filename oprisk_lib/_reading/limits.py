"""How large a file may be."""

from .._capital import MAX_CATEGORIES

MAX_ROWS = 5_000_000
MAX_BYTES = 1_000_000_000  # of a file, and of a workbook once unzipped
MAX_LINE = 1_000_000
MAX_CELLS = 25_000_000  # of a sheet, which is loaded as a full rectangle
MAX_MEMORY = 1_400_000_000  # of the process that loads a workbook
MAX_SECONDS = 10  # of that process's work, and one more for each 100 kB of the file


def limit(size: float, most: int, what: str) -> None:
    if size > most:
        raise ValueError(
            f"more than the limit of {most:,} {what}; keep fewer years or columns, "
            "or only the losses above a threshold"
        )


class TooManyCategories(ValueError):
    """A refusal that holds whether the rows are totals or single losses."""


def limit_categories(number: int) -> None:
    if number > MAX_CATEGORIES:
        raise TooManyCategories(
            f"the totals fall into {number:,} categories, and the limit is {MAX_CATEGORIES}; "
            "merge some, or leave some out"
        )
