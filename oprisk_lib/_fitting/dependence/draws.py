"""Many banks at once: their rates, clustering and shared shocks, shown or only possible.

Each category's s and τ come from its own posterior, and the c of a pair that is shown from the
pair's. The bank's total count has a posterior too. Where a draw from that varies more over a year
than the categories explain, shocks that are common to all make up the difference.
"""

from dataclasses import dataclass

import numpy as np

from ..._base.validate import Array
from ..._model import ShotNoise, g
from ..frequency import DRAWS
from .shocks import SharedShocks, Shocks, as_c, feasible_shocks


@dataclass(frozen=True, eq=False)
class Timings:
    """A row a draw and a column a category; ``c`` has a matrix a draw."""

    rates: Array
    s: Array
    tau: Array
    c: Array

    def cov(self, window: float) -> Array:
        """What clustering adds to the covariance of the counts, as in ``Model.cov``:

        c min(γ_j, γ_k) s_j s_k (τ_j g_j + τ_k g_k) / (τ_j + τ_k), with γ = λ/s and g = g(T, τ).
        """

        def pairs(function: np.ufunc, x: Array) -> Array:
            return function(x[:, :, None], x[:, None, :])

        mean_g = pairs(np.add, self.tau * g(window, self.tau)) / pairs(np.add, self.tau)
        return self.c * pairs(np.minimum, self.rates / self.s) * pairs(np.multiply, self.s) * mean_g

    def first(self, names: list[str]) -> tuple[dict[str, ShotNoise], Shocks]:
        """The frequencies and shocks of the first draw, for ``Model(categories, shocks=...)``."""
        s, tau, gamma = self.s[0], self.tau[0], self.rates[0] / self.s[0]
        frequencies = dict(zip(names, map(ShotNoise, s / tau, tau, gamma), strict=True))
        return frequencies, feasible_shocks(self.c[0], gamma, names)


def draw_timing(found: SharedShocks, n: int, rng: np.random.Generator) -> Timings:
    fits = list(found.timing.categories.values())
    picks = rng.integers(DRAWS, size=(len(fits), n))
    s, tau = np.stack([np.array(x.draws)[:, at] for x, at in zip(fits, picks, strict=True)], axis=2)
    rates = np.tile([x.level.rate for x in fits], (n, 1))
    c = np.tile(np.eye(len(fits)), (n, 1, 1))
    for (j, k), r in found.shown.items():
        gamma = rates[:, [j, k]] / s[:, [j, k]]
        c[:, j, k] = c[:, k, j] = as_c(rng.choice(r, n), *gamma.T)

    total_s, total_tau = rng.choice(np.transpose(found.timing.total), n).T
    wanted = rates.sum(axis=1) * total_s * g(1, total_tau)
    least, most = (Timings(rates, s, tau, x).cov(1).sum(axis=(1, 2)) for x in (c, np.ones_like(c)))
    common = np.clip((wanted - least) / np.maximum(most - least, 1e-300), 0, 1)
    c = c + common[:, None, None] * (1 - c)

    v = np.column_stack([x.level.variances[at] for x, at in zip(fits, picks, strict=True)])
    errors = rng.gamma(1 / v, v)  # of the estimated rates
    return Timings(rates * np.maximum(errors, 1e-6), s, tau, c)
