"""From amounts to draws of a whole bank's severities, and one bank that stands for them."""

import math
from collections.abc import Container, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..._base.text import Note, by_category
from ..._base.validate import Array
from ..._capital import batch
from ...severity import Severity
from . import notes, pooling
from .assumptions import Assumptions
from .ensemble import Ensemble
from .families import FAMILIES, Constant, Family, Pareto
from .likelihood import Grid
from .representative import representative
from .scenarios import Judgement

DRAWS = 2000
FEWEST_FOR_CONSTANT = 5


@dataclass(frozen=True, eq=False)
class Evidence:
    """The data's part in a fit, which is kept when assumptions change."""

    samples: Mapping[str, Array]  # sorted amounts
    rates: Array
    threshold: float
    level_errors: Array | float = 0  # by draw and category: the log of today's level ÷ the samples'
    _grids: dict[tuple[str, bool], list[Grid]] = field(default_factory=dict)

    @cached_property
    def varied(self) -> list[str]:
        """The categories whose amounts are not all the same."""
        return [
            name
            for name, x in self.samples.items()
            if len(x) < FEWEST_FOR_CONSTANT or x[-1] > x[0] * (1 + 1e-6)
        ]

    def grids(self, family: Family, pooled: bool) -> list[Grid]:
        """A grid for each varied category."""
        if (key := (family.name, pooled)) not in self._grids:
            samples = [self.samples[name] for name in self.varied]
            self._grids[key] = pooling.explore_all(family, samples, pooled)
        return self._grids[key]


def _families(u: float, asked: str | None) -> list[Family]:
    """Pareto is a case of the GPD, so it is weighed only when asked for."""
    return [x(u) for x in FAMILIES.values() if x is not Pareto or (u and asked == x.name)]


def posterior(
    evidence: Evidence,
    assumptions: Assumptions,
    n: int,
    rng: np.random.Generator,
    among: Container[str] = FAMILIES,
) -> Ensemble:
    """Draw banks from the data and the prior, with no scenario and no cap.

    Only the families ``among`` these are weighed, unless the assumptions allow none of them.
    """
    samples, families = evidence.samples, _families(evidence.threshold, assumptions.family)
    odds = assumptions.prior.families if assumptions.prior else dict.fromkeys(FAMILIES, 1)
    weighed = [x for x in families if x.name == assumptions.family]
    weighed = weighed or [x for x in families if odds.get(x.name)]
    weighed = [x for x in weighed if x.name in among] or weighed

    kinds, points = np.full((n, len(samples)), len(weighed)), np.zeros((n, len(samples), 4))
    points[..., 0], points[..., 1] = math.log(1e-7), np.log([x[0] for x in samples.values()])
    if (varied := np.isin(list(samples), evidence.varied)).any():
        grids = [*zip(*(evidence.grids(x, assumptions.pooling) for x in weighed), strict=True)]
        kinds[:, varied], points[:, varied] = pooling.draw(
            weighed, grids, assumptions.prior, assumptions.pooling, n, rng
        )
    points[..., 1] += evidence.level_errors * varied
    none, free = np.empty((n, len(samples), 0, 3)), np.full(len(samples), np.inf)
    banks = Ensemble((*weighed, Constant(0)), kinds, points, none, free)
    years = sum(map(len, samples.values())) / evidence.rates.sum()
    return banks.tapered(evidence.rates, years, rng)


class SeverityFit:
    """The severities under some assumptions.

    Attributes:
        banks: Draws from the posterior.
        laws: Each category's law in the model that stands for them.
        uncapped: The same without any cap.
        table: A row a category.
        warnings: What a reader must be told.
    """

    def __init__(self, evidence: Evidence, assumptions: Assumptions) -> None:
        self.evidence, self.assumptions = evidence, assumptions
        samples, u, asked = evidence.samples, evidence.threshold, assumptions.family
        names, rng = list(samples), np.random.default_rng(0)
        self._families = _families(u, asked)
        data = posterior(evidence, assumptions, DRAWS, rng)
        judgement = Judgement(assumptions.scenarios, names, [*samples.values()], evidence.rates, u)
        banks = judgement.update(data, rng)
        self._model = representative(banks, judgement)
        caps = np.array([assumptions.cap(name) for name in names])
        self.banks, model = replace(banks, caps=caps), replace(self._model, caps=caps)
        self.laws = {name: model.law(0, j) for j, name in enumerate(names)}
        self.uncapped = {name: self._model.law(0, j) for j, name in enumerate(names)}

        rows = [self._row(j, name) for j, name in enumerate(names)]
        self.table = pd.DataFrame(rows, pd.Index(names, name="category"))
        found = (
            (name, note)
            for name, row in zip(names, rows, strict=True)
            for note in notes.on_category(row, self.uncapped[name], samples[name], u, assumptions)
        )
        self.warnings: list[Note] = [*by_category(found), *judgement.notes(data, self._model)]
        if asked:
            self.warnings += notes.on_family(asked, self.candidates)

    @cached_property
    def ratios(self) -> Array:
        """E[S²] / E[S]² by category: of the model in row 0, and then of some draws."""
        banks = self.banks[:400]
        hazards, chances = batch.nodes(1, 0.999)
        amounts = np.exp(banks.log_quantiles(hazards))
        drawn = amounts**2 @ chances / (amounts @ chances) ** 2
        drawn[banks.tail_index() >= 0.5] = np.inf
        own = [
            1 + x.var() / x.mean() ** 2 if x.var() < np.inf else np.inf for x in self.laws.values()
        ]
        return np.vstack([own, drawn])

    def _weights(self, j: int) -> dict[str, float]:
        shares = np.bincount(self.banks.kinds[:, j]) / DRAWS
        return {x.name: share for x, share in zip(self.banks.families, shares, strict=False)}

    def _row(self, j: int, name: str) -> dict[str, Any]:
        family = self._model.families[self._model.kinds[0, j]]
        law, x = self.laws[name], self.evidence.samples[name]
        text = family.describe(*family.parameters(*self._model.points[0, j]))
        text += "; tail set by scenario" * bool(self._model.stretches[0, j, :, 2].any())
        return {
            "events": len(x),
            "family": family.name,
            "parameters": text + "; capped" * (law != self.uncapped[name]),
            "mean": law.mean(),
            "sd": math.sqrt(law.var()),
            "observed_mean": x.mean(),
            "largest": x[-1],
            **notes.test_of_fit(self.uncapped[name], x),
            "weight": self._weights(j)[family.name],
        }

    @cached_property
    def candidates(self) -> pd.DataFrame:
        """A row a category and family: the law used, then each rival's own best fit."""
        parts, evidence = {}, self.evidence
        for j, (name, x) in enumerate(evidence.samples.items()):
            used, weights = self.table.loc[name], self._weights(j)
            laws: dict[str, tuple[Severity, str]] = {}
            for family in self._families * (name in evidence.varied):
                grid = evidence.grids(family, self.assumptions.pooling)[evidence.varied.index(name)]
                parameters = family.parameters(*grid.best)
                laws[family.name] = family.law(*parameters), family.describe(*parameters)
            laws[used["family"]] = self.uncapped[name], used["parameters"]
            rows = {}
            for key, (law, text) in laws.items():
                value = float(law.logpdf(x).sum()) if key in FAMILIES else np.nan
                rows[key] = {
                    "parameters": text,
                    "log_likelihood": value,
                    "delta_bic": FAMILIES.get(key, Constant).size * math.log(len(x)) - 2 * value,
                    "status": "fitted",
                    **notes.test_of_fit(law, x),
                    "weight": weights.get(key, 0.0),
                    "law": self.laws[name] if key == used["family"] else law,
                }
            order = sorted(
                rows, key=lambda k: (k != used["family"], -rows[k]["weight"], rows[k]["delta_bic"])
            )
            table = pd.DataFrame([rows[key] for key in order], order)
            parts[name] = table.assign(delta_bic=table["delta_bic"] - table["delta_bic"].min())
        return pd.concat(parts, names=["category", "family"])
