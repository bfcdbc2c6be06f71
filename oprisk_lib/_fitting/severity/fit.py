"""The severities under some assumptions: their draws, the one model, and its tables."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..._base.text import figure, rounded
from ..._base.validate import Array
from ..._capital import batch
from ...severity import Severity
from ..series import DRAWS
from .assumptions import Assumptions
from .ensemble import Ensemble
from .families import FAMILIES
from .goodness import appraise, test_of_fit
from .posterior import Evidence, draw_banks
from .prior import ODDS
from .representative import LEVEL, representative
from .scenarios import Judgement

BANKS = 4000  # draws, which fix an interval's top to about 6%
MOST_LAWS = 112_000  # draws times categories
HUGE = 1e12  # stands for an infinite κ, and leaves no correlation


class SeverityFit:
    """Each part is computed when it is first needed.

    Attributes:
        unjudged: Draws from the data and the prior alone.
        banks: Draws with the scenarios and caps, in order of their loss of 1,000 years.
    """

    def __init__(self, evidence: Evidence, given: Assumptions, banks: int = BANKS) -> None:
        self.evidence = evidence
        self.assumptions = given
        self.names = list(evidence.samples)
        rng = np.random.default_rng(0)
        self.unjudged = draw_banks(evidence, given, min(banks, MOST_LAWS // len(self.names)), rng)
        self.judgement = Judgement(given.scenarios, evidence.samples, evidence.rates)
        caps = np.array([given.cap(name) for name in self.names])
        judged = self.judgement.update(replace(self.unjudged, caps=caps), rng)
        self.banks = judged[judged.order(1 - LEVEL)]

    @cached_property
    def _model(self) -> Ensemble:
        return representative(self.unjudged, self.banks, self.judgement)

    @cached_property
    def laws(self) -> dict[str, Severity]:
        """Each category's law in the model that stands for the draws."""
        return {name: self._model.law(0, j) for j, name in enumerate(self.names)}

    @cached_property
    def table(self) -> pd.DataFrame:
        rows = [self._row(j, name) for j, name in enumerate(self.names)]
        return pd.DataFrame(rows, pd.Index(self.names, name="category"))

    @cached_property
    def kappas(self) -> Array:
        """Draws of E[S²] / E[S]² by category, given that it exists; huge if it never does."""
        banks = self.banks.spread_over(DRAWS, np.random.default_rng(0))
        hazards, chances = batch.nodes(1, LEVEL)
        amounts = np.exp(banks.log_quantiles(hazards))
        kappas = np.minimum(amounts**2 @ chances / (amounts @ chances) ** 2, HUGE)
        for column, exists in zip(kappas.T, banks.tail_index().T < 1 / 2, strict=True):
            column[~exists] = np.resize(column[exists], np.sum(~exists)) if exists.any() else HUGE
        return kappas

    def starts(self, name: str) -> pd.Series:
        """The weight of each start on a category's ladder, and of any that the user fixed."""
        drawn = pd.Series(self.banks.laws["tail_from"][:, self.names.index(name)])
        ladder = self.evidence.ladder(name).starts if name in self.evidence.varied else []
        weights = drawn.value_counts(normalize=True)
        return weights.reindex(sorted({*ladder, *weights.index}), fill_value=0)

    def starting(self, name: str, start: float, banks: int) -> "SeverityFit":
        """A quick fit with one category's start fixed."""
        ladders = self.evidence.ladders(self.assumptions)
        fixed = {key: x.fixed for key, x in ladders.items()} | {name: start}
        return SeverityFit(self.evidence, replace(self.assumptions, tail_from=fixed), banks)

    def _weight(self, j: int, family: str) -> float:
        chosen = np.array([x.name == family for x in self.banks.families])
        return float(chosen[self.banks.laws["family"][:, j]].mean())

    def _tail(self, name: str, start: float) -> Array:
        """The losses that a law is tested on. Rounded ones are spread out."""
        x = self.evidence.samples[name]
        ladder = self.evidence.ladder(name)
        return ladder.above(start) if name in self.evidence.varied else x

    def _row(self, j: int, name: str) -> dict[str, Any]:
        model = self._model
        law = self.laws[name]
        x = self.evidence.samples[name]
        row = model.laws[0, j]
        family, parameters = model.tail(row)
        text = family.describe(*parameters)
        start = float(row["tail_from"])
        if row["start"] > start:
            text += f", above {figure(rounded(row['start'], 3))}; below that, the bank's losses"
        if model.stretches[j][..., 2].any():
            text += "; tail set by scenario"
        if model.caps[j] < np.inf:
            text += "; capped"
        paid = (self.evidence.paid or self.evidence.samples)[name]
        return {
            "events": len(paid),
            "family": family.name,
            "parameters": text,
            "mean": law.mean(),
            "sd": math.sqrt(law.var()),
            "observed_mean": paid.mean(),
            "largest": paid[-1],
            **test_of_fit(law, self._tail(name, start), start),
            "weight": self._weight(j, family.name),
            "sample_size": len(x),
            "sample_largest": x[-1],
            "tail_from": start,
            "tail_events": int(np.sum(x > start)) if start > self.evidence.threshold else len(x),
        }

    @cached_property
    def candidates(self) -> pd.DataFrame:
        """A row a category and family: the law used, then each rival's best fit above its start."""
        parts = {}
        for j, name in enumerate(self.names):
            used = self.table.loc[name]
            laws = {used.family: (self.laws[name], used.parameters)}
            if name in self.evidence.varied:
                laws |= self._rivals(name, used.tail_from, used.family)
            tail = self._tail(name, used.tail_from)
            rows = [
                appraise(key, *law, tail, used.tail_from, self._weight(j, key))
                for key, law in laws.items()
            ]
            table = pd.DataFrame(rows, list(laws))
            table["delta_bic"] -= table["delta_bic"].min()
            rivals = table[1:].sort_values(["weight", "delta_bic"], ascending=[False, True])
            parts[name] = pd.concat([table[:1], rivals])
        return pd.concat(parts, names=["category", "family"])

    def _rivals(self, name: str, start: float, used: str) -> dict[str, tuple[Severity, str]]:
        ladder = self.evidence.ladders(self.assumptions)[name]
        rivals = {}
        for key in (x for x in ODDS if x not in (used, "spliced")):
            family = FAMILIES[key](start)
            grid = self.evidence.grid(family, ladder, self.assumptions.pooling)
            p = family.parameters(*grid.best)
            law = ladder.body.with_tail(start, ladder.hazard(start), family.law(*p))
            rivals[key] = law, family.describe(*p)
        return rivals
