"""``oprisk correlation``: every pair by horizon and the matrix, from losses or from totals."""

import textwrap
import warnings
from collections.abc import Iterator
from dataclasses import fields
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._base.files import staged
from .._base.finding import NOTABLE, Finding
from .._base.note import Note, worded
from .._base.text import horizon, listed
from .._fitting import MANY, STEPS, Fit, fit_totals, on_repair, record_findings, resolution
from .options import Options
from .tables import as_csv, spare_inputs

HORIZONS = {"day": 1 / 365, "week": 7 / 365, "month": 1 / 12, "quarter": 1 / 4, "year": 1.0}
COLUMNS = ["first", "second", "of", "window", "corr", "corr_low", "corr_high"]
COLUMNS += ["from_counts", "from_sizes", "observed", "informative"]
FILES = "correlation_by_horizon.csv", "correlation_matrix.csv", "correlation_matrix_about.csv"
MOST_PAIRS = 45  # that are printed
WIDTH = 100  # characters in a line of prose
_OF_TOTALS = ["start", "end", "date", "category", "amount", "dayfirst", "decimal", "currency"]
_OF_TOTALS += ["encoding", "sheet"]
_SAID = {"booking dates", "coarse dates", "shared trend", "lag", "short record", "gap", "totals"}


class Correlations(NamedTuple):
    about: str
    table: pd.DataFrame  # a row a pair, kind of total and window
    matrix: pd.DataFrame
    of: str  # what the matrix correlates
    notes: list[str]


def windows(asked: float, shortest: float = 0) -> list[float]:
    """The usual horizons that are long enough, and the one asked for."""
    usual = [x for x in HORIZONS.values() if x > 0.99 * shortest]
    return usual if np.isclose(asked, usual, rtol=0.01).any() else sorted([*usual, asked])


def by_horizon(fit: Fit, windows: list[float]) -> pd.DataFrame:
    """A row a pair, window and kind. Amounts are absent where a variance is infinite."""
    tables = []
    for of, window in product(("amounts", "counts"), windows):
        table = fit.correlation(window, of)
        tables.append(table[table["of"] == of].assign(window=window))
    return pd.concat(tables, ignore_index=True)[COLUMNS]


def matrix_of(fit: Fit, window: float) -> tuple[str, pd.DataFrame]:
    """That of amounts, or else of counts, since one matrix must not mix the two."""
    of = "counts" if np.isinf(fit.severity["sd"]).any() else "amounts"
    return of, fit.correlation_matrix(window, of)


def as_table(matrix: pd.DataFrame) -> pd.DataFrame:
    return matrix.reset_index(names="category", allow_duplicates=True)


def about_matrix(of: str, window: float) -> pd.DataFrame:
    """The matrix's own file has room only for names and numbers."""
    return pd.DataFrame([{"file": FILES[1], "of": of, "window": window}])


def correlate(options: Options, rows: str | None, out: Path | None) -> list[str]:
    """The lines to print. ``rows`` is "losses" or "totals", or None to tell from the file."""
    if not out:
        return [*_lines(_correlations(options, rows), options.window)]
    spare_inputs(options.inputs, out, FILES)
    with staged(out) as draft:
        found = _correlations(options, rows)
        tables = found.table, as_table(found.matrix), about_matrix(found.of, options.window)
        for name, table in zip(FILES, tables, strict=True):
            (draft / name).write_bytes(as_csv(table))
    return [*_lines(found, options.window), "", *(str(out / name) for name in FILES)]


def _correlations(options: Options, rows: str | None) -> Correlations:
    guess = options.guess() if rows is None else None
    totals = guess.of_totals if guess else rows == "totals"
    found = _of_totals(options) if totals else _of_losses(options)
    if guess and guess.is_close:
        case = "reading: as totals" if totals else "reading: as losses"
        found.notes.insert(0, worded(Finding(case, period=guess.period, ratio=guess.ratio)))
    repair = map(worded, on_repair(found.matrix, options.window))
    return found._replace(notes=[*dict.fromkeys([*found.notes, *repair])])


def _of_losses(options: Options) -> Correlations:
    losses = options.read()
    with warnings.catch_warnings(action="ignore"):
        fit = options.fit(losses)
        if len(names := fit.severity.index) < 2:
            raise ValueError(
                f"a correlation needs two categories or more, got only {names[0]!r}; name the "
                "column that holds them with --category"
            )
        table = by_horizon(fit, windows(options.window, STEPS[resolution(fit)]))
        wild = [*names[np.isinf(fit.severity["sd"])]]
        of, matrix = matrix_of(fit, options.window)
    notes: list[str] = [*filter(_matters, (*losses.notes, *map(worded, record_findings(fit))))]
    if wild:
        notes.append(
            f"The variance is infinite in {listed(wild)}, so amounts there have no correlation, "
            "and the matrix is that of counts. A largest possible loss (--max-loss) mends that."
        )
    about = (
        f"{losses.name}: {len(fit.events):,} losses in {len(names)} categories, "
        f"{fit.start:%Y-%m-%d} to {fit.end:%Y-%m-%d}"
    )
    return Correlations(about, table, matrix, of, notes)


def _matters(note: Note) -> bool:
    return note.kind in _SAID or note.subject == "data" and note.effect >= NOTABLE


def _of_totals(options: Options) -> Correlations:
    for field in fields(options):
        given = getattr(options, field.name) != field.default
        if given and field.name not in ["file", "window", *_OF_TOTALS]:
            flag = field.name.replace("_", "-")
            raise ValueError(f"--{flag} applies to single losses, and this file holds totals")
    fit = fit_totals(options.file, **{x: getattr(options, x) for x in _OF_TOTALS})
    matrix = fit.correlation_matrix(options.window)
    wanted = windows(options.window, STEPS[fit.period])
    table = pd.concat(fit.correlation(x).assign(window=x, of="totals") for x in wanted)
    about = (
        f"{Path(options.file).name}: totals of {len(matrix)} categories by the {fit.period}, "
        f"{fit.start:%Y-%m-%d} to {fit.end:%Y-%m-%d}"
    )
    return Correlations(about, table.reindex(columns=COLUMNS), matrix, "totals", [*fit.warnings])


def _lines(found: Correlations, window: float) -> Iterator[str]:
    yield found.about
    times = found.table["window"]
    chosen = times.isin([times.min(), HORIZONS["month"], 1]) | np.isclose(times, window, 0.01)
    shown = found.table[chosen]
    for of, rows in shown.groupby("of", sort=False):
        yield from ("", f"Correlation of {of}, with 95% intervals", *_pairs(rows))
    if not shown["informative"].all():
        yield from ("", "? The record says next to nothing: the interval is wide, and holds 0.")

    yield ""
    if len(found.matrix) > MANY:
        yield "The matrix is too large to print; --out writes it."
    else:
        yield f"{horizon(window).capitalize()} correlation matrix of {found.of}"
        table = [["", *map(str, range(1, len(found.matrix) + 1))]]
        for n, (name, row) in enumerate(found.matrix.iterrows(), 1):
            table.append([f"{n} {name}", *(f"{x:z.2f}" for x in row)])
        yield from _aligned(table)
    for note in found.notes:
        yield from ("", *textwrap.wrap(note, WIDTH, break_on_hyphens=False))


def _pairs(rows: pd.DataFrame) -> Iterator[str]:
    """A line a pair, the strongest at the longest horizon first, and a column a horizon."""
    named = {x: name for name, x in HORIZONS.items()}
    pairs = sorted(rows.groupby(["first", "second"]), key=lambda x: -abs(x[1]["corr"].iloc[-1]))
    table = [["", *(f" {named.get(x, horizon(x)):<23}" for x in rows["window"].unique())]]
    for (first, second), pair in pairs[:MOST_PAIRS]:
        table.append([f"{first} with {second}", *map(_cell, pair.itertuples())])
    yield from _aligned(table)
    if len(pairs) > MOST_PAIRS:
        yield f"and {len(pairs) - MOST_PAIRS:,} weaker pairs, which --out writes"


def _cell(row: Any) -> str:
    mark = " " if row.informative else "?"
    return f"{row.corr:z5.2f} ({row.corr_low:z5.2f} to {row.corr_high:z5.2f}) {mark}"


def _aligned(rows: list[list[str]]) -> Iterator[str]:
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    for label, *cells in rows:
        yield "  ".join([label.ljust(first), *map(str.rjust, cells, widths)]).rstrip()
