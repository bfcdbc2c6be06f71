"""Every number in the report, computed once from the public interface of a fit."""

import math
import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd

from .._base.note import Note
from .._base.validate import Array
from .._capital import Inexact, loss_distribution, shortcuts
from .._fitting import adjustments_at, exposures, resolution, without_cap
from .._model import Category, Model
from ..severity import Severity, capped
from .advice import trials
from .horizons import by_horizon, windows
from .options import Options
from .wording import Money, horizon

SHOWN = 6  # the categories that get a panel, and a total with their rival laws
ROUGH = 1e-3  # the relative error of all but the headline figures
KNOTS = 7  # exposures at which the value at risk is computed, to be interpolated


class Study:
    """Capital from a loss file, what it rests on, and the tests of the fit.

    Amounts are as typed in the file; ``money`` writes one in its true unit. ``record`` has the
    total of each period, and ``scaled`` the same at today's exposure.
    """

    def __init__(self, options: Options) -> None:
        self.options, self.level, self.window = options, options.level, options.window
        self.losses = options.read()
        self.money = Money(self.losses.scale, self.losses.currency or "")
        self.period = "year" if self.window == 1 else f"{horizon(self.window)} period"
        with warnings.catch_warnings(action="ignore"):
            self.fit = fit = options.fit(self.losses)
            self.resolution = resolution(fit)
            draws = 2000 if options.scale == "paper" else None
            with warnings.catch_warnings(record=True, action="always") as caught:
                self.capital = fit.capital(self.level, self.window, options.seed, draws=draws)
                self.horizons = shortcuts(
                    fit.model, self.level, window=self.window, rng=options.seed
                )
            self.total, alone = self.capital.iloc[-1], self.capital.iloc[:-1]
            # Each category's part in the figure. Without a shortfall there are no shares of it.
            parts = alone["var"] + 1e-300 if alone["share"].isna().any() else alone["share"]
            self.parts = (parts / parts.sum()).sort_values(ascending=False, kind="stable")
            self.ranked = [*self.parts.index]

            self.law = loss_distribution(fit.model, self.window, rtol=ROUGH)
            self.record = fit.totals(self.window).sum(axis=1)
            self.scaled = self.record * self._to_today()
            self.without = self._without()
            self.adjustments = adjustments_at(fit, self.level, self.window)
            self.laws = self._laws()
            self.correlation = by_horizon(fit, windows(self.window))
            self.checks = fit.checks(options.seed)
            self.trials = trials(fit, self.total, self.ranked, options)
        inexact = dict.fromkeys(str(x.message) for x in caught if x.category is Inexact)
        accuracy = [Note(f"Accuracy of the {x}.", "accuracy") for x in inexact]
        self.notes = [*self.losses.notes, *fit.warnings, *accuracy]
        self.warnings = self._ranked()

    def _var(self, model: Model, exposure: float = 1) -> float:
        try:
            law = loss_distribution(model, self.window * exposure, rtol=ROUGH)
            return law.value_at_risk(self.level)
        except ValueError:  # a rival law past the limits of the loss distribution
            return math.nan

    def _var_with(self, laws: Mapping[str, Severity]) -> float:
        return self._var(self.fit.model.with_severities(laws))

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

    def _without(self) -> dict[str, float]:
        """The figure without each thing that it rests on, beyond the losses on record."""
        fit, largest = self.fit, self.fit.events["amount"].max()
        within = {name: capped(x.severity, largest) for name, x in fit.model.categories.items()}
        figures = {"extrapolation": self._var_with(within)}
        if fit.assumptions["max_loss"] is not None:
            figures["cap"] = self._var(without_cap(fit))
        if fit.assumptions["scenarios"]:
            figures["scenarios"] = self._var(fit.assuming(scenarios=()).model)
        return figures

    def _laws(self) -> pd.DataFrame:
        """Every law weighed, with the value at risk that it would give alone and in the total."""
        table, rows = self.fit.laws.loc[self.ranked], []
        places = table.groupby("category").cumcount()
        for (name, _), law, place in zip(table.index, table["law"], places, strict=True):
            if place == 0:
                rows.append((self.capital.at[name, "var"], self.total["var"]))
            else:
                category = Category(self.fit.model.categories[name].frequency, law)
                alone = self._var(Model({name: category}, swing=self.fit.model.swing))
                shown = place <= 2 and name in self.ranked[:SHOWN]
                rows.append((alone, self._var_with({name: law}) if shown else math.nan))
        table[["var", "total_var"]] = rows
        weight = table.pop("weight")
        return table.drop(columns="law").assign(weight=weight)

    def _ranked(self) -> pd.DataFrame:
        """The warnings, by how far each could move the figure."""
        rows = []
        for note in self.notes:
            part = self.parts.reindex(note.categories).sum() if note.categories else 1
            rows.append((note.subject, str(note), note.effect * part, note.kind))
        table = pd.DataFrame(rows, columns=["subject", "warning", "effect", "kind"])
        return table.sort_values("effect", ascending=False, kind="stable", ignore_index=True)
