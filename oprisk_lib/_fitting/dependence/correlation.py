"""The correlation of two categories' totals: a part from counts, and a part from sizes.

Counts are one series, and the sums of the losses' scores of size another. In units of λTμ², the
variance of a category's total over a window T is

    V = V_counts + (κ − 1) + σ² (V_sizes − 1),

with κ = E[S²]/μ². The covariance is C_counts + σ₁σ₂ C_sizes, and each part is divided by √(V₁V₂).
Here σ is that of a score, times how far the category's total follows its level.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from ..._base.note import SLIGHT, Note
from ..._base.text import listed
from ..._base.validate import Array
from ..counts import CategoryFit, FrequencyFit
from ..level import USUAL_SD, Movement
from ..series import DAYS_A_YEAR, Baseline, Residuals, Series, count_series, generous_baseline
from .pairs import MANY, SIZES, Pairs
from .table import summary

REMOVED = 0.05  # of correlation: a baseline that takes out less is not mentioned


class Correlation:
    """Every pair's correlation, from the posterior of the counts and that of the sizes."""

    def __init__(self, timing: FrequencyFit, counts: Pairs, movement: Movement) -> None:
        self._fits, self._counts, self._movement = timing.categories, counts, movement

    @cached_property
    def _sizes(self) -> tuple[Pairs, Array]:
        """With each category's σ."""
        events = self._movement.events.assign(score=self._movement.scores).dropna()
        series, sigmas = [], []
        for name, x in self._fits.items():
            found, sigma = _size_series(x.baseline, events[events["category"] == name])
            series.append(found)
            sigmas.append(sigma * self._movement.reach([name]))
        return Pairs(series, SIZES), np.array(sigmas)

    def table(self, window: float, kappas: Array | None = None) -> pd.DataFrame:
        """Each pair's posterior mean, its 95% interval, and the mean of the part from sizes.

        ``kappas`` holds draws of κ, a column a category. Without it the totals are counts.
        """
        of_counts, V = self._counts.moments(window)
        of_sizes = np.zeros_like(of_counts)
        if kappas is not None:
            sizes, sigmas = self._sizes
            shuffle = np.random.default_rng(0).permutation(sizes.size)  # the parts are independent
            C_sizes, V_sizes = (x[..., shuffle] for x in sizes.moments(window))
            sigma = sigmas[sizes.places, None]
            of_sizes = sigma[0] * sigma[1] * C_sizes
            V = V + (kappas[: sizes.size].T[sizes.places] - 1) + sigma**2 * (V_sizes - 1)
        scale = np.sqrt(V[0] * V[1])
        table = summary([*self._fits], np.clip((of_counts + of_sizes) / scale, -1, 1))
        return table.assign(from_sizes=np.mean(of_sizes / scale, axis=1))

    def warnings(self) -> Iterator[Note]:
        yield from self._on_lags()
        yield from self._on_baselines()

    def _on_lags(self) -> Iterator[Note]:
        names, found = [*self._fits], []
        days = DAYS_A_YEAR * self._counts.series[0].residuals.step
        for (j, k), lag in zip(self._counts.places.T, self._counts.lags, strict=True):
            if lag:
                first, then = (j, k) if lag > 0 else (k, j)
                found.append(f"{names[then]} follows {names[first]} by {abs(lag) * days:.0f} days")
        if found:
            text = (
                f"In the numbers of losses, it seems that {listed(found, 4)}. The correlations "
                "allow for that. The model has no lag, and is matched to them at a year."
            )
            yield Note(text, "lag")

    def _on_baselines(self) -> Iterator[Note]:
        """How much correlation went with the bends and jumps that the baselines took out."""
        names, fits = np.array([*self._fits]), [*self._fits.values()]
        busiest = np.sort(np.argsort([-x.events for x in fits], kind="stable")[:MANY])
        bent = np.array([_is_bent(fits[j]) for j in busiest])
        if len(fits) < 2 or not bent.any():
            return
        straight = Pairs(
            [_straight_series(fits[j]) if _is_bent(fits[j]) else fits[j].series for j in busiest]
        )
        touched = bent[straight.places].any(axis=0)
        among = np.isin(self._counts.places, busiest).all(axis=0)
        now = self._counts.moments(1).corr[among][touched].mean()
        before = straight.moments(1).corr[touched].mean()
        if before - now >= REMOVED:
            changed = names[busiest[bent]].tolist()
            text = (
                f"The fit takes a bend or a jump out of the rate of {listed(changed)}, and other "
                f"categories move with it. That removes {before - now:.2f} of correlation: the "
                f"yearly counts of those pairs have {now:.2f} on average, and would have "
                f"{before:.2f} about a straight trend. If such changes can come again, the higher "
                "figure is the fair one."
            )
            yield Note(text, "shared trend", SLIGHT, changed)


def _size_series(counts: Baseline, events: pd.DataFrame) -> tuple[Series, float]:
    """The sums of the losses' scores of size, and the standard deviation σ of one score.

    The sums are scaled to have the luck of the counts. A level with the standard deviation d and a
    year's memory then lifts the slowest F by 2λd²/σ², which sets the prior's scale.
    """
    periods, baseline = counts.periods, replace(counts, e=counts.m, terms={})
    events = events[periods.exposure[periods.place(events["date"])] > 0]
    y, sums, sigma = events["score"].to_numpy(), np.zeros(len(periods.starts)), 0.0
    if len(y) > 1 and (sigma := float(y.std())):
        marks = (y - y.mean()) / sigma * np.sqrt(counts.n.sum() / len(y))
        sums += np.bincount(periods.place(events["date"]), marks, len(sums))
    rate = counts.n.sum() / periods.years
    return Series(Residuals(baseline, sums), 4 * rate * (USUAL_SD / (sigma or 1)) ** 2), sigma


def _is_bent(fit: CategoryFit) -> bool:
    return fit.baseline.terms["trend"].shape[1] > 1 or bool(fit.record.changes.jumps)


def _straight_series(fit: CategoryFit) -> Series:
    """The counts about a straight trend and the calendar, with no jump."""
    smooth = generous_baseline(fit.baseline.periods, fit.record.counts)
    baseline = smooth.having(**fit.baseline.terms | {"trend": smooth.terms["trend"][:, :1]})
    return count_series(baseline, fit.record.counts)
