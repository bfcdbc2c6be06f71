"""From amounts to draws of a whole bank's severities, and one bank that stands for them."""

import math
from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..._base.note import Note, by_category
from ..._base.validate import Array
from ..._capital import batch
from ...severity import Severity
from ..sampling import DRAWS
from . import notes, pooling
from .assumptions import Assumptions
from .ensemble import Ensemble
from .families import FAMILIES, Constant, Family, Pareto
from .likelihood import Grid
from .representative import LEVEL, representative
from .scenarios import Judgement, bent

BANKS, MOST_LAWS = 4000, 112_000  # the first fixes an interval's top to about 6%
HUGE = 1e12  # stands for an infinite κ, and leaves no correlation
FEWEST_FOR_CONSTANT = 5  # fewer equal amounts may be chance


@dataclass(frozen=True, eq=False)
class Evidence:
    """The data's part in a fit, which is kept when assumptions change."""

    samples: Mapping[str, Array]  # sorted amounts
    rates: Array
    threshold: float
    # Draws of the log of the true level of sizes ÷ the samples', by category, given their number.
    level_errors: Callable[[int, np.random.Generator], Array] | None = None
    paid: Mapping[str, Array] | None = None  # the sorted amounts in the file, if they differ
    _grids: dict[tuple[str, bool], dict[str, Grid]] = field(default_factory=dict)

    @cached_property
    def varied(self) -> list[str]:
        """The categories whose amounts are not all the same."""
        pairs = self.samples.items()
        return [name for name, x in pairs if len(x) < FEWEST_FOR_CONSTANT or notes.varies(x)]

    def helped_by(self, other: "Evidence") -> "Evidence":
        """The same, with the grids that another has already laid, if its amounts are these."""
        alike = self.threshold == other.threshold and self.samples.keys() == other.samples.keys()
        if alike and all(np.array_equal(x, other.samples[k]) for k, x in self.samples.items()):
            return replace(self, _grids=other._grids)
        return self

    def families(self, asked: str | None) -> list[Family]:
        """Pareto is a case of the GPD, so it is weighed only when asked for."""
        u = self.threshold
        return [x(u) for x in FAMILIES.values() if x is not Pareto or (u and asked == x.name)]

    def grids(self, family: Family, pooled: bool) -> dict[str, Grid]:
        if (key := (family.name, pooled)) not in self._grids:
            grids = pooling.explore_all(family, [self.samples[x] for x in self.varied], pooled)
            self._grids[key] = dict(zip(self.varied, grids, strict=True))
        return self._grids[key]


def draw_banks(
    evidence: Evidence,
    given: Assumptions,
    n: int,
    rng: np.random.Generator,
    among: Container[str] = FAMILIES,
) -> Ensemble:
    """Draw banks from the data and the prior, with no scenario and no cap.

    Only the families ``among`` these are weighed, unless the assumptions allow none of them.
    """
    samples, families = evidence.samples, evidence.families(given.family)
    weighed = [x for x in families if x.name == given.family]
    weighed = weighed or [
        x for x in families if not given.prior or given.prior.families.get(x.name)
    ]
    weighed = [x for x in weighed if x.name in among] or weighed

    kinds, points = np.full((n, len(samples)), len(weighed)), np.zeros((n, len(samples), 4))
    points[..., 1] = np.log([x[0] for x in samples.values()])  # for the constant ones
    if (varied := np.isin(list(samples), evidence.varied)).any():
        grids = [[evidence.grids(x, given.pooling)[j] for x in weighed] for j in evidence.varied]
        drawn = pooling.draw(weighed, grids, given.prior, given.pooling, n, rng)
        kinds[:, varied], points[:, varied] = drawn
    if evidence.level_errors:
        points[..., 1] += evidence.level_errors(n, rng) * varied
    none, free = [np.empty((n, 0, 3))] * len(samples), np.full(len(samples), np.inf)
    banks = Ensemble((*weighed, Constant(0)), kinds, points, none, free, evidence.rates)
    return bent(banks, sum(map(len, samples.values())) / evidence.rates.sum(), rng)


class SeverityFit:
    """The severities under some assumptions.

    Attributes:
        unjudged: Draws from the data and the prior alone.
        banks: Draws with the scenarios and caps, in order of their loss of 1,000 years.
        laws: Each category's law in the model that stands for them.
        table: A row a category.
    """

    def __init__(self, evidence: Evidence, given: Assumptions) -> None:
        self.evidence, self.assumptions = evidence, given
        names, rng = list(evidence.samples), np.random.default_rng(0)
        self.unjudged = draw_banks(evidence, given, min(BANKS, MOST_LAWS // len(names)), rng)
        self.judgement = Judgement(given.scenarios, evidence.samples, evidence.rates)
        caps = np.array([given.cap(name) for name in names])
        banks = self.judgement.update(replace(self.unjudged, caps=caps), rng)
        rare = min(1 - LEVEL, evidence.rates.sum() / 2)
        order = np.argsort(replace(banks, caps=self.unjudged.caps).level(rare), kind="stable")
        self.banks = banks[order]
        self._model = representative(self.banks, self.judgement, rng)
        self.laws = {name: self._model.law(0, j) for j, name in enumerate(names)}
        rows = [self._row(j, name) for j, name in enumerate(names)]
        self.table = pd.DataFrame(rows, pd.Index(names, name="category"))

    @cached_property
    def warnings(self) -> list[Note]:
        samples, u, given = self.evidence.samples, self.evidence.threshold, self.assumptions
        found = by_category(
            (name, note)
            for name, law in self.laws.items()
            for note in notes.on_category(
                self.table.loc[name], law, samples[name], u, given.pooling
            )
        )
        return [*found, *(notes.on_family(given.family, self.candidates) if given.family else ())]

    @cached_property
    def kappas(self) -> Array:
        """Draws of E[S²] / E[S]² by category. One that does not exist is huge."""
        banks = self.banks.spread_over(DRAWS, np.random.default_rng(0))
        hazards, chances = batch.nodes(1, LEVEL)
        amounts = np.exp(banks.log_quantiles(hazards))
        kappas = np.minimum(amounts**2 @ chances / (amounts @ chances) ** 2, HUGE)
        return np.where(banks.tail_index() < 1 / 2, kappas, HUGE)

    def _weight(self, j: int, family: str) -> float:
        chosen = np.array([x.name == family for x in self.banks.families])
        return float(chosen[self.banks.kinds[:, j]].mean())

    def _row(self, j: int, name: str) -> dict[str, Any]:
        model, law, x = self._model, self.laws[name], self.evidence.samples[name]
        family = model.families[model.kinds[0, j]]
        text = family.describe(*family.parameters(*model.points[0, j]))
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
            **notes.test_of_fit(law, x),
            "weight": self._weight(j, family.name),
            "sample_size": len(x),
            "sample_largest": x[-1],
        }

    @cached_property
    def candidates(self) -> pd.DataFrame:
        """A row a category and family: the law used, then each rival's own best fit."""
        parts, evidence, given = {}, self.evidence, self.assumptions
        for j, (name, x) in enumerate(evidence.samples.items()):
            used = self.table.loc[name]
            laws: dict[str, tuple[Severity, str]] = {
                used.family: (self.laws[name], used.parameters)
            }
            for family in evidence.families(given.family) if name in evidence.varied else ():
                p = family.parameters(*evidence.grids(family, given.pooling)[name].best)
                laws.setdefault(family.name, (family.law(*p), family.describe(*p)))
            rows = [notes.appraise(key, *law, x, self._weight(j, key)) for key, law in laws.items()]
            table = pd.DataFrame(rows, list(laws))
            table["delta_bic"] -= table["delta_bic"].min()
            rivals = table[1:].sort_values(["weight", "delta_bic"], ascending=[False, True])
            parts[name] = pd.concat([table[:1], rivals])
        return pd.concat(parts, names=["category", "family"])
