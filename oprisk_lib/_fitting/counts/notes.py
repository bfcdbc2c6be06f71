"""What a reader must be told of a frequency fit. The effects are rough, and rank the warnings."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from ..._base.note import NOTABLE, SERIOUS, SEVERE, SLIGHT, Adjustment, Note, by_category
from ..._base.text import figure, listed, rounded
from ..series import DAY, FEWEST_FOR_CLUSTERING, TWO_YEARS, Periods
from .clustering import FEWEST_BINS
from .level import SAME, SHOWN
from .record import Record

CEASED = 0.5  # years of silence at the end


def on_window(periods: Periods, observed: pd.DataFrame) -> Iterator[Note]:
    if not periods.lasts(TWO_YEARS):
        text = (
            f"The history is only {periods.years:.2g} years long. Trend and season cannot be "
            "estimated, and a season could pass for clustering."
        )
        yield Note(text, "short record", SEVERE)
    if periods.resolution != "day":
        text = (
            f"Dates are known only to the {periods.unit}, so a memory much shorter than a "
            f"{periods.unit} cannot be measured, and the test for clustering is weaker."
        )
        yield Note(text, "coarse dates", 0.1 * periods.width)
    if (unseen := periods.exposure == 0).any():
        text = f"An exposure of 0 leaves {periods.lengths[unseen].sum():.2g} years out."
        if lost := observed[unseen].to_numpy().sum():
            text += f" Their losses ({lost:,}) inform the sizes but not the rates."
        yield Note(text, "exposure")
    if not np.isclose(average := periods.observed.sum() / periods.years, 1):
        text = f"Rates are stated at the last exposure, {1 / average:.2f} times the average one."
        yield Note(text, "exposure")


def on_records(bank: Record, records: Mapping[str, Record]) -> list[Note]:
    """What holds for the bank is said once."""
    shared = [*_on_record(bank)]
    own = [(name, x) for name, record in records.items() for x in _on_record(record)]
    own = [(name, note) for name, note in own if note not in shared]
    return shared + (by_category(own) if len(records) > 1 else [note for _, note in own])


def _on_record(record: Record) -> Iterator[Note]:
    periods = record.periods

    def first(period: int) -> str:
        return f"{periods.first_day(period):%Y-%m-%d}"

    def eve(period: int) -> str:
        return f"{periods.first_day(period) - DAY:%Y-%m-%d}"

    for gap in record.gaps:
        kind, years = record.kind(gap), periods.lengths[gap].sum()
        effect = years / periods.lengths.sum()
        if kind == "silent end":
            text = f"Nothing was recorded after {eve(gap.start)}. "
            if record.falling:
                text += "Capital uses the average over that time too."
            else:
                text += "Late reporting may be the cause, so capital still counts such losses. "
                text += "If they have ceased or were recoded, remove them."
            effect = 1 if record.silence >= CEASED else effect
        elif kind == "gap":
            text = (
                f"There is a gap from {first(gap.start)} to {eve(gap.stop)}: a silence too long "
                "for chance or clustering. That time is taken as not recorded, as an exposure of 0 "
                "would say. If there really were no losses, the rate is too high."
            )
        elif kind == "thin start":
            text = (
                f"The record is thin before {first(gap.stop)}, as an extract of recent claims is. "
                "Those few losses inform the sizes but not the rate. To leave them out, start "
                f"later (--start {first(gap.stop)})."
            )
            effect /= 2
        else:
            text = f"Nothing was recorded before {first(gap.stop)}, so the record begins then."
            effect /= 2
        done = Adjustment("leaves time out", periods.first_day(gap.start or gap.stop), years)
        yield Note(text, kind, effect, adjustment=done)
    for at, factor in sorted(record.changes.jumps.items()):
        text = (
            f"The rate jumps around {first(periods.edges[at])}, by a factor of "
            f"{figure(rounded(factor))}. One step explains the dates better than a trend or "
            "clustering does. Check whether the business or its reporting changed then."
        )
        done = Adjustment(
            "takes a jump out of the rate", periods.first_day(periods.edges[at]), factor
        )
        yield Note(text, "rate jump", min(abs(np.log(factor)) / 2, 1), adjustment=done)
    if record.settled < len(record.counts):
        missing, end = 1 - record.reported[-periods.in_a_year :].mean(), eve(record.settled)
        text = (
            f"Losses thin out after {end}, as late reporting makes them do: the last year seems "
            f"to lack {missing:.0%} of its own. Capital uses the rate before the fall. To avoid "
            f"that time, end earlier (--end {end}). If the fall is real, say so "
            "(--rate-level falling)."
        )
        done = Adjustment("allows for missing losses", periods.first_day(record.settled), missing)
        yield Note(text, "late reporting", missing, adjustment=done)


def on_rates(table: pd.DataFrame, rate_level: str) -> Iterator[Note]:
    basis = table["rate_basis"]
    if names := [*table.index[basis == "busiest observed"]]:
        text = (
            f"The fitted rate in {listed(names)} is far above any that was observed, so capital "
            "uses the highest observed. Give the time in which collection was complete (--start, "
            "--end)."
        )
        yield Note(text, "rate limit", SEVERE, names)

    def on_change(chosen: pd.Series, other: str, called: str, text: str) -> Iterator[Note]:
        rows = table[table["trend"] & chosen & (abs(table[other] / table["rate"] - 1) > SAME)]
        if levels := [
            f"{name} ({figure(row.rate)} a year, against {called} of {figure(row[other])})"
            for name, row in rows.iterrows()
        ]:
            effect = min(abs(1 - rows[other].sum() / rows["rate"].sum()), 1)
            done = None
            if used := {*rows["rate_basis"]} - {"average"}:
                action = "last year's rate" if "last year" in used else "the rate before a fall"
                size = rows["rate"].sum() / rows["mean_rate"].sum()
                done = Adjustment(f"uses {action}", size=size)
            yield Note(text.format(listed(levels)), "rate change", effect, rows.index, done)

    text = (
        "The rate has changed over time in {}. Capital uses the fitted level of the last year, and "
        "does not project the trend."
    )
    yield from on_change(basis == "last year", "mean_rate", "an average", text)
    text = "The rate has changed over time in {}, but capital uses the average."
    if rate_level == "current":
        text = (
            "The rate has been falling in {}. Late reporting looks the same, so capital uses the "
            "earlier level. If the fall is real, say so (--rate-level falling). If not, end "
            "earlier (--end)."
        )
    yield from on_change(basis.isin(["earlier level", "average"]), "latest", "a latest level", text)


def on_clustering(table: pd.DataFrame, unit: str) -> Iterator[Note]:
    untested = table["events"][table["p_value"].isna() & (table["model"] == "Poisson")]
    if names := [f"{name} ({events})" for name, events in untested.items()]:
        text = (
            f"Too few events to test for clustering in {listed(names)}: it takes "
            f"{FEWEST_FOR_CLUSTERING}, over {FEWEST_BINS} {unit}s. Poisson is assumed."
        )
        yield Note(text, "clustering", NOTABLE, untested.index)
    yield from by_category((str(k), x) for k, row in table.iterrows() for x in _on_row(row, unit))


def _on_row(row: pd.Series, unit: str) -> Iterator[Note]:
    if not row["converged"]:
        text = "The fit of trend and season did not converge, so its figures are unreliable."
        yield Note(text, "convergence", SEVERE)
    if row["model"] == "Poisson" and row["p_value"] <= SHOWN:
        text = (
            f"There is a sign of clustering (p = {row['p_value']:.2g}), but no more than chance "
            "gives among this many categories. It is kept as Poisson."
        )
        yield Note(text, "clustering", SLIGHT)
    elif row["model"] != "Poisson" and not row["clustered"]:
        text = (
            "Its own counts show no clustering, but they move with another category's. The model "
            "gives it clusters, so that it can share shocks."
        )
        yield Note(text, "shared shocks")
    elif row["tau_high"] == np.inf:
        text = (
            "The memory τ is not identified. Its waves may be as slow as the history is long, so "
            "they cannot be told from a trend or a change in reporting, and cluster size has no "
            "upper bound."
        )
        yield Note(text, "memory", SERIOUS)
    elif row["tau_low"] == 0:
        text = (
            f"The memory τ is not identified. Losses come in bursts too short to time by the {unit}"
            "; the size of the bursts, which is what matters over a year, is estimated. Check "
            "whether one event was entered as several."
        )
        yield Note(text, "memory", NOTABLE)
