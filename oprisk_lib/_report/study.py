"""Every number in the report, computed once from the public interface of a fit."""

import math
import warnings
from collections.abc import Callable, Mapping
from functools import cached_property, wraps
from typing import Any

import numpy as np
import pandas as pd

from .._base.finding import Finding
from .._base.note import Note, say, worded
from .._base.text import horizon
from .._base.validate import Array
from .._capital import Inexact, loss_distribution, shortcuts
from .._fitting import (
    Fit,
    adjustments_at,
    capital_by_start,
    exposures,
    futures,
    on_repair,
    resolution,
    unfinished,
)
from .._model import Category, Model
from .._reading import Losses
from ..severity import Severity, capped
from .advice import Trial, trials
from .horizons import by_horizon, matrix_of, windows
from .options import Options
from .wording import Money

SHOWN = 6  # the categories that get a panel, and a total with their rival laws
ROUGH = 1e-3  # the relative error of figures that stand beside the headline
SIDE = 1e-2  # and of those in a side table or a curve
KNOTS = 7  # exposures at which the value at risk is computed, to be interpolated
QUARTERS = 9  # that are forecast, as in a supervisor's stress test
STEPS = {  # what takes time, in order, and its name on the terminal
    "losses": "reading",
    "fit": "fitting",
    "capital": "capital and its interval",
    "notes": "warnings",
    "adjustments": "refitting without each adjustment",
    "without": "what the figure rests on",
    "horizons": "shortcuts",
    "laws": "rival laws",
    "starts": "other starts of the tail",
    "correlation": "correlations",
    "forecast": "the next nine quarters",
    "checks": "tests of the fit",
    "trials": "what would narrow the answer",
}


def _step(compute: Callable[["Study"], Any]) -> Any:
    """A part that is computed when it is first needed. The report words its own warnings."""

    @wraps(compute)
    def quietly(study: "Study") -> Any:
        with warnings.catch_warnings(action="ignore"):
            return compute(study)

    return cached_property(quietly)


class Study:
    """Capital from a loss file, what it rests on, and the tests of the fit.

    Amounts are as typed in the file; ``money`` writes one in its true unit.
    """

    def __init__(self, options: Options) -> None:
        self.options = options
        self.level = options.level
        self.window = options.window
        self.period = "year" if self.window == 1 else f"{horizon(self.window)} period"

    @cached_property
    def losses(self) -> Losses:
        return self.options.read()

    @cached_property
    def money(self) -> Money:
        return Money(self.losses.scale, self.losses.currency or "")

    @_step
    def fit(self) -> Fit:
        return self.options.fit(self.losses)

    @property
    def resolution(self) -> str:
        return resolution(self.fit)

    @_step
    def _computed(self) -> tuple[pd.DataFrame, list[str]]:
        """The table of capital, and what its computation said of its accuracy."""
        fit = self.fit
        draws = 2000 if self.options.scale == "paper" else None
        with warnings.catch_warnings(record=True, action="always") as caught:
            table = fit.capital(self.level, self.window, self.options.seed, draws=draws)
        return table, [*dict.fromkeys(str(x.message) for x in caught if x.category is Inexact)]

    @property
    def capital(self) -> pd.DataFrame:
        return self._computed[0]

    @cached_property
    def total(self) -> pd.Series:
        return self.capital.iloc[-1]

    @cached_property
    def parts(self) -> pd.Series:
        """Each category's part in the figure, the largest first."""
        alone = self.capital.iloc[:-1]
        # Without a shortfall there are no shares of it.
        parts = alone["var"] + 1e-300 if alone["share"].isna().any() else alone["share"]
        return (parts / parts.sum()).sort_values(ascending=False, kind="stable")

    @cached_property
    def ranked(self) -> list[str]:
        return [*self.parts.index]

    def weight(self, names: Any) -> float:
        """How much some categories matter: by their part in the figure, or in the money on record.

        A law that is too light gives its category too small a part, and must not hide behind that.
        """
        return max(sum(x.get(name, 0) for name in sorted({*names})) for x in self._shares)

    @cached_property
    def _shares(self) -> tuple[pd.Series, pd.Series]:
        severity = self.fit.severity
        money = severity["events"] * severity["observed_mean"]
        return self.parts, money / money.sum()

    @_step
    def law(self) -> Any:
        return loss_distribution(self.fit.model, self.window, rtol=SIDE)

    @cached_property
    def record(self) -> pd.Series:
        """The total of each period, at the last day's prices."""
        return self.fit.totals(self.window).sum(axis=1)

    @_step
    def scaled(self) -> pd.Series:
        """The same at today's exposure."""
        return self.record * self._to_today()

    @_step
    def adjustments(self) -> pd.DataFrame:
        return adjustments_at(self.fit, self.level, self.window)

    @cached_property
    def adjustment_sizes(self) -> list[str]:
        """For each of those rows, in the unit of its kind."""
        return [say(x.finding, "size", self.money) for x in self.fit.warnings if x.adjustment]

    @_step
    def starts(self) -> pd.DataFrame:
        """How the figure moves with the start of the tail, in the category that matters most."""
        return capital_by_start(
            self.fit, self.ranked[0], self.level, self.window, self.options.seed
        )

    @cached_property
    def average(self) -> float:
        """What the losses on record would cost over the horizon, at today's rates and sizes."""
        rates = self.fit.frequency["rate"]
        return self.window * sum(rates[name] * x.mean() for name, x in self.fit.samples.items())

    @_step
    def horizons(self) -> pd.DataFrame:
        return shortcuts(self.fit.model, self.level, window=self.window, rng=self.options.seed)

    @_step
    def correlation(self) -> pd.DataFrame:
        return by_horizon(self.fit, windows(self.window))

    @cached_property
    def shown_correlation(self) -> pd.DataFrame:
        """The rows of the one kind that the page shows, which is that of the matrix."""
        return self.correlation[self.correlation["of"] == self.matrix[0]]

    @_step
    def matrix(self) -> tuple[str, pd.DataFrame]:
        """What the yearly matrix correlates, and the matrix."""
        return matrix_of(self.fit, 1)

    @_step
    def forecast(self) -> pd.DataFrame:
        """The bands of the bank's total in each quarter after the record."""
        days = pd.date_range(
            self.fit.end + pd.Timedelta(days=1), periods=QUARTERS + 1, freq=pd.DateOffset(months=3)
        )
        quarters = (futures(self.fit, 1 / 4, n / 4, self.options.seed) for n in range(QUARTERS))
        table = pd.DataFrame([x.bands().iloc[-1] for x in quarters]).reset_index(drop=True)
        return pd.DataFrame({"start": days[:-1], "end": days[1:] - pd.Timedelta(days=1)}).join(
            table
        )

    @property
    def unfinished(self) -> list[str]:
        return unfinished(self.fit)

    @_step
    def checks(self) -> dict[str, pd.DataFrame]:
        return self.fit.checks(self.options.seed)

    @_step
    def trials(self) -> list[Trial]:
        return trials(self.fit, self.total, self.ranked, self.options)

    @_step
    def notes(self) -> list[Note]:
        """Every warning, in the report's own unit, by how far each could move the figure."""
        found = [x.finding for x in (*self.losses.notes, *self.fit.warnings)]
        found += [Finding("accuracy", text=x) for x in self._computed[1]]
        found += on_repair(self.matrix[1], 1)
        notes = [worded(x, self.money) for x in found]
        return sorted(notes, key=self.effect, reverse=True)

    def effect(self, note: Note) -> float:
        return note.effect * (self.weight(note.categories) if note.categories else 1)

    @cached_property
    def warnings(self) -> pd.DataFrame:
        """A row for each of the notes."""
        rows = [(x.subject, str(x), self.effect(x), x.kind) for x in self.notes]
        return pd.DataFrame(rows, columns=["subject", "warning", "effect", "kind"])

    def _var(self, model: Model, exposure: float = 1, rtol: float = ROUGH) -> float:
        try:
            law = loss_distribution(model, self.window * exposure, rtol=rtol)
            return law.value_at_risk(self.level)
        except ValueError:  # a rival law past the limits of the loss distribution
            return math.nan

    def _var_with(self, laws: Mapping[str, Severity], rtol: float = ROUGH) -> float:
        return self._var(self.fit.model.with_severities(laws), rtol=rtol)

    def _to_today(self) -> Array:
        """The value at risk today ÷ that at each period's exposure.

        A total times this passes today's figure just if it passed its own. The ratio of the
        exposures would not do, as a small business has a relatively wider spread.
        """
        past = exposures(self.fit, self.window)
        if np.allclose(past, 1):
            return np.ones(len(past))
        knots = np.geomspace(past.min(), past.max(), KNOTS)
        figures = np.interp(past, knots, [self._var(self.fit.model, x) for x in knots])
        return np.divide(self.total["var"], figures, out=np.ones(len(past)), where=figures > 0)

    @_step
    def without(self) -> dict[str, float]:
        """The figure without each thing that it rests on, beyond the losses on record."""
        fit = self.fit
        largest = self.fit.events["amount"].max()
        within = {name: capped(x.severity, largest) for name, x in fit.model.categories.items()}
        figures = {"extrapolation": self._var_with(within)}
        if fit.assumptions["max_loss"] is not None:
            figures["cap"] = self._var(fit.assuming(max_loss=None).model)
        if fit.assumptions["scenarios"]:
            figures["scenarios"] = self._var(fit.assuming(scenarios=()).model)
        return figures

    @_step
    def laws(self) -> pd.DataFrame:
        """Every law weighed, with the value at risk that it would give alone and in the total."""
        model = self.fit.model
        table = self.fit.laws.loc[self.ranked]
        rows = []
        places = table.groupby("category").cumcount()
        for (name, _), law, place in zip(table.index, table["law"], places, strict=True):
            if place == 0:
                rows.append((self.capital.at[name, "var"], self.total["var"]))
            else:
                category = Category(model.categories[name].frequency, law)
                swing = model.swing and model.swing.among([name])
                alone = self._var(Model({name: category}, swing=swing), rtol=SIDE)
                shown = place <= 2 and name in self.ranked[:SHOWN]
                rows.append((alone, self._var_with({name: law}, SIDE) if shown else math.nan))
        table[["var", "total_var"]] = rows
        weight = table.pop("weight")
        tails = self.fit.severity[["tail_from", "tail_events"]]
        return table.drop(columns="law").assign(weight=weight).join(tails, on="category")
