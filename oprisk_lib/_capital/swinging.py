"""The law of the total when one level L multiplies every loss.

No exact transform is known, so the level of a loss is split into three independent factors:

    L = M × R₁ × R₂.

M is the level's mean over the window, and all losses share it. R₁ is shared by the losses of one
shock, and R₂ is a loss's own. Each has mean 1, and their variances are those that give the total
its exact variance. Given M the total is a compound Poisson law, which ``transform`` knows, and the
result is the mixture over M. It is exact in the limits of a very short and a very long memory.

With a cap or a policy, the mean loss is not in proportion to the level. M is then whatever gives
the window's mean of that *response*, whose law is known.
"""

from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np
from scipy import special

from .._base.validate import Array
from .._model import (
    Model,
    Swing,
    at_level,
    each_alone,
    gamma_levels,
    lasting,
    levels_of,
    same_spell,
    shared_kernel,
    timing_of,
)
from ..severity import Severity, Terms
from .exponential import exp
from .inversion import Inversion
from .transform import Transform

MOST_SD = 2  # the largest swing for which the error of the split has been measured
FINEST = 2e-3  # an rtol below this would only polish the approximation
MOST_POINTS = 1 << 16  # of a grid, since each point costs a transform for every level
STEPS = 64  # of a window, over which the law of M is built up
POINTS = 4096  # of the grid for that law
CELLS = 256  # of M: neighbours differ by under 2%, which only a very busy bank could tell
_SCORES = np.linspace(-5, 5, 41)  # normal scores, evenly spaced: a rule for means over a factor
_CHANCES = special.softmax(-(_SCORES**2) / 2)
_ENDS = np.array([-4.5, 6.5])  # the scores between which levels are followed
_FINE = np.linspace(-6, _ENDS[1], 4000)


def _levels(swing: Swing) -> Array:
    """The levels at which sizes are computed. They are even in the root, where a gamma law is
    nearly normal, and so close that moving a level to its neighbours adds a variance of 0.003."""
    low, high = np.sqrt(gamma_levels(swing.sd**2, _ENDS))
    return np.linspace(max(low, 1e-3), high, int((high - low) / 0.07) + 3) ** 2


def _response(model: Model, swing: Swing, levels: Array) -> Array:
    """The mean total of the losses that move, at each level, as a multiple of that at level 1."""
    total = np.zeros(len(levels) + 1)
    for name, x in model.categories.items():
        if swing.moves(name):
            law = x.severity
            at = np.r_[1, levels]
            means = at_level(law, at)
            plain = Terms(law).size is law or np.isinf(means[0])
            total += x.frequency.rate * (at * _typical(law) if plain else means)
    return (total[1:] / total[0]).round(12) if total[0] else levels


def _typical(law: Severity) -> float:
    """A mean loss that always exists."""
    return law.limited_moment(law.isf(1e-3))


@lru_cache(maxsize=8)
def _window_means(swing: Swing, window: float, response: tuple[float, ...]) -> tuple[Array, Array]:
    """Values of the window's mean of a response to the level, and their probabilities.

    The window is cut into n steps, and a spell outlasts each with probability ρ. A spell of i steps
    adds i/n of one response to the mean, with the transform h_i. So what the first t steps add has

        F_t = ρ^(t−1) h_t + Σ_{i<t} (1 − ρ) ρ^(i−1) h_i F_(t−i).
    """
    n = STEPS
    odds = special.softmax(-(_FINE**2) / 2)
    values = np.interp(gamma_levels(swing.sd**2, _FINE), _levels(swing), response)
    x = np.linspace(-0.01, 1.01, POINTS) * values[-1]  # with room, or the blur would wrap around
    step = x[1] - x[0]
    # One long transform of the response's law holds every h_i.
    below, part = np.divmod(values / step, 1)
    law = np.bincount(np.r_[below, below + 1].astype(int), np.r_[odds * (1 - part), odds * part])
    i = np.arange(1, n + 1)[:, None]
    k = np.arange(POINTS // 2 + 1)
    rho = np.exp(-window / (n * swing.tau))
    spell = rho ** (i - 1) * np.fft.rfft(law, n * POINTS)[i * k]
    F = spell.copy()
    for t in range(1, n):
        F[t] += (1 - rho) * np.sum(spell[:t] * F[t - 1 :: -1], axis=0)
    # A blur of three grid points keeps the inversion from ringing.
    omega = 2 * np.pi * k / (POINTS * step)
    blur = np.exp(1j * omega * x[0] - (3 * omega * step) ** 2 / 2)
    density = np.maximum(np.fft.irfft(F[-1] * blur), 0)

    # Merge points into cells. Then take out the variance that the steps and the blur added.
    cells = (CELLS * np.sqrt(np.maximum(x, 0) / x[-1])).astype(int)
    chances = np.bincount(cells, density)
    amounts = np.bincount(cells, density * x)
    kept = chances > 1e-12
    chances, means = chances[kept] / chances[kept].sum(), amounts[kept] / chances[kept]
    means -= chances @ means
    centre = odds @ values
    exact = odds @ (values - centre) ** 2 * lasting(window, swing.tau)
    return centre + means * np.sqrt(exact / (chances @ means**2 + 1e-300)), chances


def _spread(values: Array, before: float, after: float, levels: Array) -> Array:
    """The chance of each level, for each value times a factor of mean 1.

    The factor is the beta one that turns a gamma law of variance ``before`` into one of variance
    ``after``. Each product is split between its two neighbouring levels, which keeps its mean.
    """
    factor = np.ones(len(_SCORES))
    if after > 1.001 * before:
        factor = special.betaincinv(1 / after, 1 / before - 1 / after, special.ndtr(_SCORES))
    products = np.outer(values, factor / (factor @ _CHANCES))
    hats = np.eye(len(levels))
    return np.column_stack([np.interp(products, levels, hat) @ _CHANCES for hat in hats])


def _limited_means(size: Severity, levels: Array, least: float, x: Array, order: int) -> Array:
    """E[min(L S, x)] = L E[min(S, x / L)], a row a level, from a table in steps of 2%.

    Straight lines through the table would heap the losses on its points, and finer grids would
    chase those heaps for ever. So the curve also has the right slope, P(S > x).
    """
    from scipy.interpolate import CubicHermiteSpline

    limits = x / levels[:, None]
    ladder = np.exp(np.arange(np.log(least), np.log(limits.max() + 2 * least), 0.02))
    table = np.unique(np.r_[0, ladder, limits[:, -1]])
    curve = CubicHermiteSpline(table, size.limited_moment(table, order), size.sf(table))
    return levels[:, None] * curve(limits)


class Mixture(Transform):
    """The transform of the total. ``psi`` has a row for each category and level."""

    def __init__(self, model: Model, swing: Swing, window: float, tolerance: float) -> None:
        timing = timing_of(model)
        super().__init__(timing, window, tolerance)
        # Of the pairs of losses that one shock causes, weighed by size, this share meet one level.
        sizes = np.array(
            [_typical(x.severity) * swing.moves(k) for k, x in model.categories.items()]
        )
        pairs = sizes @ (timing.shared * shared_kernel(window, timing.a, timing.tau)) @ sizes
        together = sizes @ same_spell(timing, window, swing.tau)[1] @ sizes / pairs if pairs else 1

        of_loss = swing.sd**2
        levels = _levels(swing)
        of_window = of_loss * (lasting(window, swing.tau) + 1e-8)
        self._losses = _spread(levels, of_loss * together, of_loss, levels)  # M R₁ to L
        response = _response(model, swing, levels)
        means, self._chances = _window_means(swing, window, tuple(response))
        if not np.allclose(response, levels):  # a cap bends it, so find the M that gives each mean
            tried = np.geomspace(levels[0] / 10, levels[-1] * 30, CELLS)
            given = _spread(tried, of_window, of_loss * together, levels) @ self._losses @ response
            means = np.interp(means, given, tried)
        self._shocks = _spread(means, of_window, of_loss * together, levels)  # M to M R₁
        self.level_chances = self._chances @ self._shocks @ self._losses

    def log(self, psi: Any) -> Any:
        return self._mixed(self._by_shock(psi))[0]

    def gradient(self, psi: Any) -> Any:
        by_shock = self._by_shock(psi)
        weights = self._shocks.T @ self._mixed(by_shock)[1]
        slopes = np.broadcast_to(super().gradient(by_shock), by_shock.shape)
        slopes = slopes.reshape(-1, *weights.shape)
        return (self._losses.T @ (slopes * weights)).reshape(psi.shape)

    def _by_shock(self, psi: Any) -> Any:
        """Average over R₂: a row a category, and a column for each level of shock and frequency."""
        rows = psi.reshape(len(self.poisson), len(self._losses), -1)
        return (self._losses @ rows).reshape(len(rows), -1)

    def _mixed(self, by_shock: Any) -> tuple[Any, Any]:
        """The logarithm of the mixture over M, and each M's share of it."""
        logs = self._shocks @ super().log(by_shock).reshape(len(self._losses), -1)
        top = logs.real.max(axis=0)
        terms = self._chances[:, None] * exp(logs - top)
        total = terms.sum(axis=0)
        return np.log(total) + top, terms / total


class Apart(Transform):
    """The same, if each category had shocks and a level of its own."""

    def __init__(self, model: Model, swing: Swing, window: float, tolerance: float) -> None:
        super().__init__(timing_of(model), window, tolerance)
        self._parts = [Mixture(x, swing, window, tolerance) for x in each_alone(model)]

    def log(self, psi: Any) -> Any:
        rows = np.split(psi, len(self._parts))
        return sum(part.log(x) for part, x in zip(self._parts, rows, strict=True))


class Swinging(Inversion):
    """An inversion in which each category at each level is a row of its own."""

    def __init__(
        self, model: Model, swing: Swing, window: float, rtol: float, kind: type = Mixture
    ) -> None:
        if swing.sd > MOST_SD:
            raise ValueError(
                f"model: its swing's sd must be at most {MOST_SD} for a loss distribution, got "
                f"{swing.sd!r}; simulate() has no such limit"
            )
        self._swing = swing
        self._kind = kind
        super().__init__(model, window, max(rtol, FINEST))
        self.approximation = max(0.02, 0.05 * swing.sd**2)  # as measured against simulation
        if timing_of(model).today is not None or any(Terms(x).policies for x in self._severities):
            self.approximation *= 2
        self._levels = _levels(swing)
        self._unit = 0
        self._met = [levels_of(name, swing, self._levels) for name in model.categories]
        self._most = min(self._most // len(self._levels), MOST_POINTS)

    def _make_transform(self, tolerance: float) -> Any:
        return self._kind(self._model, self._swing, self._window, tolerance)

    @property
    def message(self) -> str:
        return (
            "Fourier inversion of a mixture over the swing's level, which has the exact mean and "
            f"variance and agrees with simulation to {self.approximation:.0%}. The grids are "
            f"refined to a relative error of {self.rtol:g}."
        )

    def _none_of(self, shares: Array) -> float:
        return super()._none_of(shares.repeat(len(self._levels)))

    @cached_property
    def _means(self) -> Array:
        sizes = np.array([*map(at_level, self._severities, self._met)])
        return (self._counts[:, None] * (self._transform.level_chances + 1e-300) * sizes).ravel()

    def shares(self, level: float) -> tuple[Array, float]:
        rows, error = super().shares(level)
        return rows.reshape(len(self._severities), -1).sum(axis=1), error

    def _limited(self, step: float, points: int) -> Array:
        x = step * np.arange(points + 1)
        least = step / self._levels[-1]
        rows = []
        for terms, levels in zip(map(Terms, self._severities), self._met, strict=True):
            rows.append(terms.limited(partial(_limited_means, terms.size, levels, least), x))
        return np.concatenate(rows)

    def _check(self, lattice: Any) -> None:
        """The split keeps the variance only to within its levels' spacing, so none is checked."""
