"""Capital under the exact model, beside the shortcuts that are used in its place."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from .._base.validate import Array, positive, whole
from .._model import Category, Model, Poisson, each_alone, require_model, timing_of
from .._simulation import entropy
from .result import LossDistribution, checked_level, loss_distribution
from .swinging import Apart, Swinging

HORIZONS = {"daily": 1 / 365, "monthly": 1 / 12, "quarterly": 1 / 4, "yearly": 1.0}
EXACT = "Exact model"
POISSON = "Poisson at the same rate"
INDEPENDENT = "Independent categories"
SUMMED = "Summed VaRs"
COPULAS = [f"Copula, {name} correlation" for name in HORIZONS]
REPLICATES = 16
_SCORES = np.linspace(-6, 6, 1 << 13)


def shortcuts(
    model: Model,
    level: float = 0.999,
    *,
    window: float = 1,
    rtol: float = 1e-4,
    draws: int = 1 << 17,
    rng: Any = 0,
) -> pd.DataFrame:
    """The value at risk of a window's total by the exact model and by each shortcut, a row each.

    The rows are "Exact model", "Poisson at the same rate", "Independent categories", "Summed VaRs",
    and "Copula, daily correlation" with its like for monthly, quarterly and yearly. These join the
    categories' exact laws for the window by a Gaussian copula, whose matrix is the exact
    correlation of losses at that horizon. A window of another length adds a last row for its own,
    such as "Copula, 2.25-year correlation". A swing stays in every row: "Independent categories"
    gives each category a level of its own, and "Poisson at the same rate" drops only the shocks.

    The columns are ``capital``; ``change``, relative to the exact model; ``standard_error``, of
    the rows that are simulated; ``correlation``, the mean over pairs of what a copula was fed; and
    ``note``, which says why a row is NaN or equals another.

    ``window`` and ``rtol`` are as in :func:`loss_distribution`. The copulas are simulated from
    ``draws`` points, with the seed or generator ``rng``.

    Example:
        >>> fraud = op.Category(op.ShotNoise(2, 0.5, 40), op.severity.gamma(2, 5))
        >>> model = op.Model({"x": fraud, "y": fraud}, c=0.8)
        >>> print(f"{op.shortcuts(model).at['Independent categories', 'change']:.0%}")
        -4%
    """
    require_model(model)
    level = checked_level(level)
    draws = whole("draws", draws, least=64 * REPLICATES)
    window = positive("window", window)
    seed = entropy(rng)
    categories = model.categories
    horizons = dict(zip(COPULAS, HORIZONS.values(), strict=True))
    if not np.isclose(window, list(horizons.values()), rtol=1e-3).any():
        horizons[f"Copula, {window:.3g}-year correlation"] = window
    copulas = list(horizons)

    def law(x: Model) -> LossDistribution:
        return loss_distribution(x, window, rtol=rtol, rng=seed)

    total = law(model)
    exact = total.value_at_risk(level)
    swinging = [*filter(model.swing.moves, categories)] if model.swing else []
    linked = model.shocks or timing_of(model).opposed or len(swinging) > 1
    if not linked:
        apart = exact
    elif model.swing:
        unlinked = Swinging(Model(categories), model.swing, window, rtol, Apart)
        apart, _ = unlinked.value_at_risk(level)
    else:
        apart = law(Model(categories)).value_at_risk(level)
    steady = {
        name: Category(Poisson(x.frequency.rate), x.severity) for name, x in categories.items()
    }
    alone = [law(x).value_at_risk(level) for x in each_alone(model)]

    table = pd.DataFrame(
        {"capital": exact, "change": 0.0, "standard_error": 0.0, "correlation": np.nan, "note": ""},
        index=pd.Index([EXACT, POISSON, INDEPENDENT, SUMMED, *copulas], name="method"),
    )
    table.loc[[INDEPENDENT, *copulas], "capital"] = apart
    table.loc[SUMMED, "capital"] = sum(alone)
    if total.method == "simulation":
        low, high = total.interval(level)
        table.loc[EXACT, ["standard_error", "note"]] = (high - low) / 4, "simulated: c is negative"
    if timing_of(model).gamma.any():
        table.loc[POISSON, "capital"] = law(Model(steady, swing=model.swing)).value_at_risk(level)
    else:
        table.loc[POISSON, "note"] = "the model is already Poisson"

    wild = [name for name, x in categories.items() if math.isinf(x.severity.moment(2))]
    if len(categories) == 1:
        table.loc[[INDEPENDENT, SUMMED, *copulas], "note"] = "there is only one category"
    elif wild:
        table.loc[copulas, ["capital", "standard_error"]] = np.nan
        table.loc[copulas, "note"] = f"no correlation: infinite variance in {', '.join(wild)}"
    elif not linked:
        table.loc[copulas, "correlation"] = 0.0
        table.loc[[INDEPENDENT, *copulas], "note"] = "the categories share no shocks"
    else:
        matrices = [model.corr(x).to_numpy() for x in horizons.values()]
        rise, error = copula_rise(model, matrices, level, draws, seed, window)
        pairs = np.triu_indices(len(categories), 1)
        table.loc[copulas, "capital"] = apart + rise
        table.loc[copulas, "standard_error"] = error
        table.loc[copulas, "correlation"] = [matrix[pairs].mean() for matrix in matrices]
    table["change"] = table.capital / exact - 1 if exact else np.nan
    return table


def copula_rise(
    model: Model, matrices: Sequence[Array], level: float, draws: int, seed: int, window: float = 1
) -> tuple[Array, Array]:
    """How far each Gaussian copula lifts the value at risk above independence, ± a standard error.

    Every matrix, and independence, gets the same scrambled Sobol points, so most noise cancels in
    the difference. The points are shifted towards the two ways of having a bad year, one category
    alone or all together, and weighted to undo the shift.
    """
    from scipy.stats import qmc

    n = len(model.categories)
    sd = np.sqrt(np.diag(model.cov(window)))
    means = model.mean(window).to_numpy()
    laws = [loss_distribution(x, window, rtol=1e-3) for x in each_alone(model)]
    # By Boole's inequality the total's quantile is below this, whatever the copula.
    ceiling = sum(x.value_at_risk(1 - max((1 - level) / n, 2e-9)) for x in laws)
    if not ceiling:
        return np.zeros(len(matrices)), np.zeros(len(matrices))
    tables = [_amounts(*row, ceiling) for row in zip(laws, means, sd, strict=True)]
    roots = [np.eye(n), *map(_root, matrices)]

    reach = np.array([np.interp(special.ndtri(level), _SCORES, table) for table in tables])
    reach = np.maximum(reach - means, sd)
    together = np.array([root @ reach for root in roots])
    directions = np.vstack([np.eye(n), together / np.linalg.norm(together, axis=1)[:, None]])
    shifts = max(special.ndtri(level), 0) * directions
    odds = np.append(reach**2 / (reach @ reach), np.full(len(roots), 1 / len(roots))) / 2

    rng = np.random.default_rng(seed)
    size = math.ceil(math.log2(draws / REPLICATES))
    totals = np.empty((len(roots), REPLICATES, 1 << size))
    weights = np.empty((REPLICATES, 1 << size))
    for i in range(REPLICATES):
        cube = qmc.Sobol(n + 1, rng=rng).random_base2(size) + 2.0**-31  # off the cube's edge
        normal = special.ndtri(cube[:, 1:]) + shifts[np.searchsorted(odds.cumsum(), cube[:, 0])]
        weights[i] = 1 / (np.exp(normal @ shifts.T - (shifts**2).sum(axis=1) / 2) @ odds)
        for total, root in zip(totals, roots, strict=True):
            total[i] = sum(map(_look_up, tables, root @ normal.T))

    pooled = np.array([_quantile(total.ravel(), weights.ravel(), level) for total in totals])
    each = np.array(
        [[_quantile(*pair, level) for pair in zip(x, weights, strict=True)] for x in totals]
    )
    return pooled[1:] - pooled[0], (each[1:] - each[0]).std(axis=1, ddof=1) / math.sqrt(REPLICATES)


def _amounts(law: LossDistribution, mean: float, sd: float, ceiling: float) -> Array:
    """The amount at each normal score. Past the ceiling an amount's size does not matter."""
    top = min(ceiling, mean + 1e4 * sd)
    x = np.union1d(np.geomspace(min(sd, top) / 50, top, 600), mean + sd * np.linspace(-5, 8, 400))
    x = np.append(0, x[(x > 0) & (x <= top)])
    z, first = np.unique(special.ndtri(np.clip(law.cdf(x), 1e-8, 1 - 1e-8)), return_index=True)
    return np.interp(_SCORES, z, x[first])


def _look_up(amounts: Array, z: Array) -> Array:
    """Interpolate with no search, as the scores are evenly spaced."""
    place = (z - _SCORES[0]) / (_SCORES[1] - _SCORES[0])
    below = place.clip(0, len(_SCORES) - 2, out=place).astype(np.intp)
    low = amounts.take(below)
    return low + (place - below) * (amounts[1:].take(below) - low)


def _root(matrix: Array) -> Array:
    """The symmetric square root, which moves each point least."""
    values, vectors = np.linalg.eigh(matrix)
    return vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T


def _quantile(values: Array, weights: Array, level: float) -> float:
    order = np.argsort(-values)
    beyond = (weights[order].cumsum() - weights[order] / 2) / len(values)
    return float(np.interp(1 - level, beyond, values[order]))
