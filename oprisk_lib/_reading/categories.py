"""Category labels: which spellings mean the same."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from .._base.text import count
from .cells import Cell, Column, listing, plain, quote, text

JOIN = " / "
# What people and programs write for no category. 'NA' and 'None' may be real ones.
_NO_LABEL = re.compile(r"[-‐-―−_.…? ]*|#?n/a|n\.a\.?|null|\((blank|empty)\)", re.IGNORECASE)


def category_key(label: Cell) -> str:
    """Drop differences of case, accents and punctuation, but not that of 'A+' from 'A-'."""
    key = re.sub("['‘’‚ʼ`´\"“”„«»]", "", text(label))
    key = re.sub("[‐-―−]", "-", plain(key)).replace("&", " and ").rstrip(".")
    key = re.sub(r"(?<=[^\W\d]) ?[-_,] ?(?=[^\W\d])", " ", key)
    return re.sub(r" ?([^\w ]) ?", r"\1", " ".join(key.split()))


def read_categories(columns: Sequence[Column], rows: np.ndarray, notes: list[str]) -> np.ndarray:
    """Return the category of each of the rows: its labels in the columns, joined."""
    labels = np.full(len(rows), "All losses", object)
    for n, column in enumerate(columns):
        part = _usual_spellings(column, rows, notes)
        labels = labels + JOIN + part if n else part
    return labels


def _usual_spellings(column: Column, rows: np.ndarray, notes: list[str]) -> np.ndarray:
    labels = ["Unclassified" if _NO_LABEL.fullmatch(x) else x for x in map(text, column.values)]
    keys = list(map(category_key, labels))
    spellings: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for code, n in zip(*np.unique(column.codes[rows], return_counts=True), strict=True):
        spellings[keys[code]][labels[code]] += n
    usual = {key: seen.most_common(1)[0][0] for key, seen in spellings.items()}
    if merged := [" = ".join(map(quote, seen)) for seen in spellings.values() if len(seen) > 1]:
        notes.append(f"Spellings of one category were merged: {listing(merged, 5)}.")
    if blank := int(column.matches(_NO_LABEL)[rows].sum()):
        notes.append(f"'Unclassified' holds {count(blank, 'row')} with no category.")
    return np.array([usual.get(key) for key in keys], object)[column.codes[rows]]
