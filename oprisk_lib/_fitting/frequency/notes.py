"""What a reader must be told of a frequency fit."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from ..._base.text import Note, by_category, figure, listed
from .baseline import FEWEST_FOR_CLUSTERING, YEARS_FOR_SEASON
from .category import CategoryFit
from .clustering import FEWEST_BINS
from .periods import Periods


def on_window(periods: Periods, observed: pd.DataFrame) -> Iterator[Note]:
    if periods.years < YEARS_FOR_SEASON:
        yield Note(
            f"The history is only {periods.years:.2g} years long. Trend and season cannot be "
            "estimated, and a season could pass for clustering.",
            "timing",
            0.3,
        )
    if periods.resolution != "day":
        yield Note(
            f"Dates are known only to the {periods.unit}, so a memory much shorter than a "
            f"{periods.unit} cannot be measured, and the test for clustering is weaker.",
            "timing",
            0.1 * periods.width,
        )
    recorded = periods.exposure > 0
    if not recorded.all():
        lost = observed[~recorded].to_numpy().sum()
        yield Note(
            f"An exposure of 0 leaves {periods.lengths[~recorded].sum():.2g} years out"
            + (f". Their losses ({lost:,}) inform the sizes but not the rates." if lost else "."),
            "timing",
        )
    average = float(periods.lengths @ periods.exposure) / periods.years
    if not np.isclose(average, 1):
        text = f"Rates are stated at the last exposure, {1 / average:.2f} times the average one."
        yield Note(text, "timing", min(abs(1 - average), 1) / 2)


def on_rates(table: pd.DataFrame, fits: Mapping[str, CategoryFit], chosen: str) -> Iterator[Note]:
    limited = table["rate_basis"] == "busiest observed"
    if names := [*table.index[limited]]:
        yield Note(
            f"The fitted rate in {listed(names)} is far above any that was observed, so capital "
            "uses the highest observed. Give the time in which collection was complete (--start, "
            "--end).",
            "timing",
            0.5,
            names,
        )
    table = table.assign(latest=[fit.level.latest for fit in fits.values()])
    table = table[table["trend"] & ~limited]
    held = (table["rate_basis"] != "last year") & (chosen == "current")
    followed = table["rate_basis"] == "last year"
    cases = [
        (
            table[followed],
            "mean_rate",
            "The rate has changed over time in {}. Capital uses the fitted level of the last "
            "year, and does not project the trend.",
        ),
        (
            table[held],
            "latest",
            "The rate has been falling in {}. Late reporting looks the same, so capital uses the "
            "earlier level. If the fall is real, say so (--rate-level falling). If not, end "
            "earlier (--end).",
        ),
        (
            table[~followed & ~held],
            "latest",
            "The rate has changed over time in {}, but capital uses the average.",
        ),
    ]
    for rows, other, text in cases:
        if len(rows):
            against = "an average of" if other == "mean_rate" else "a latest level of"
            levels = [
                f"{name} ({figure(row.rate)} a year, against {against} {figure(row[other])})"
                for name, row in rows.iterrows()
            ]
            effect = min(abs(1 - rows[other].sum() / rows["rate"].sum()), 1)
            yield Note(text.format(listed(levels)), "timing", effect, rows.index)


def on_clustering(
    table: pd.DataFrame, fits: Mapping[str, CategoryFit], unit: str
) -> Iterator[Note]:
    untested = table.index[table["p_value"].isna()]
    thin = [name for name in untested if fits[name].events < FEWEST_FOR_CLUSTERING]
    if names := [f"{name} ({fits[name].events})" for name in thin]:
        yield Note(
            f"Too few events to test for clustering in {listed(names)}: it takes "
            f"{FEWEST_FOR_CLUSTERING}. Poisson is assumed, and the rate is uncertain.",
            "timing",
            0.1,
            thin,
        )
    if names := [name for name in untested if name not in thin]:
        yield Note(
            f"Too short a history to test for clustering in {listed(names)}: it takes "
            f"{FEWEST_BINS} {unit}s. Poisson is assumed.",
            "timing",
            0.1,
            names,
        )
    yield from by_category((name, note) for name, fit in fits.items() for note in fit.warnings())
