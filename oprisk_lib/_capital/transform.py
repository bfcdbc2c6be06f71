"""The transform of a window's total, as a function of the severities' transforms.

A shock at time s causes a Poisson number of losses in the window, with mean m_j(s) in category j.
With ψ_j = φ_j − 1 for the severities, and r_G the rate of shocks to the group G,

    log E[z^Q] = Σ_G r_G ∫ (exp(Σ_j ψ_j m_j(s)) − 1) ds + Σ_Poisson λ_j T ψ_j.

Given today's rate ν_j, only shocks inside the window are left in the integral. The earlier ones
become one more Poisson term, with the mean ν_j τ_j (1 − exp(−T/τ_j)).

The integral becomes a sum with positive weights. That sum is itself the transform of a compound
Poisson law, so its error is a slight change of model, which the inversion cannot amplify.
"""

import math
from functools import cache
from typing import Any

import numpy as np

from .._base.validate import Array
from .._model import Timing, fresh_kernel, g, shared_kernel
from .exponential import expm1

MAX_CLUSTER = 1e4  # mean losses in the window from one shock
MAX_NODES = 50_000
_CHUNK = 1 << 15  # values at a time, to stay in cache
_ORDERS = sorted(base << k for base in (3, 4) for k in range(11))


@cache
def _gauss(order: int) -> tuple[Array, Array]:
    """Gauss-Legendre nodes and weights on (0, 1), in panels of at most 32 nodes."""
    if order > 32:
        x, w = _gauss(order // 2)
        return np.concatenate([x, x + 1]) / 2, np.concatenate([w, w]) / 2
    x, w = np.polynomial.legendre.leggauss(order)
    return (x + 1) / 2, w / 2


def _rule(
    a: Array, tau: Array, window: float, order: int, reach: float, past: bool
) -> tuple[Array, Array]:
    """The means m_j(s), a row a node, and the years that each node stands for.

    ``before`` is the time from a shock to the window's start, and ``within`` to its end. Shocks
    before the start count only with the ``past``.
    """
    x, w = _gauss(order)
    short = tau.min()
    long = tau.max()
    if short == long:  # in the variable exp(−s/τ) the integrand has no singularity
        spent = -math.expm1(-window / long)
        before = -long * np.log(x)
        within = -long * np.log1p(-spent * x)
        years = [long * w / x, long * spent * w / (1 - spent * x)]
        saturates = window > long
    else:  # a logarithmic variable gives each time scale its part of the nodes
        ends = np.log1p(np.array([[reach * long], [min(window, reach * long)]]) / short)
        before, within = times = short * np.expm1(ends * x)
        years = list((times + short) * ends * w)
        saturates = window > reach * long
    parts = [
        -np.expm1(-window / tau) * np.exp(-before[:, None] / tau),
        -np.expm1(-within[:, None] / tau),
    ]
    if saturates:  # the window's other shocks have all their losses inside it
        parts.append(np.ones((1, len(tau))))
        years.append([max(window - years[1].sum(), 0)])
    first = 0 if past else 1
    return a * tau * np.concatenate(parts[first:]), np.concatenate(years[first:])


def _nodes(
    a: Array, tau: Array, window: float, tolerance: float, past: bool
) -> tuple[Array, Array, float]:
    """The smallest rule that meets the tolerance, and its relative error.

    It must give the exact means and covariances, and agree with the next rule on how often a
    shock causes k losses, for k from one to past the largest mean.
    """
    largest = -a * tau * np.expm1(-window / tau)
    if (cluster := largest.sum()) > MAX_CLUSTER:
        raise ValueError(
            f"model: one shock causes {cluster:.3g} losses in the window on average (a * tau, "
            f"summed over the categories it hits), and the limit is {MAX_CLUSTER:,.0f}"
        )
    reach = math.log(10 * (1 + cluster) / tolerance)
    mean = a * tau * (window if past else g(window, tau))
    cov = (shared_kernel if past else fresh_kernel)(window, a, tau)
    k = np.ceil(np.linspace(1, np.append(largest, cluster) + 2, 6))[:, None]

    def attempt(order: int) -> tuple[Array, Array, Array]:
        m, years = _rule(a, tau, window, order, reach, past)
        m *= mean / (years @ m)  # the expected shortfall magnifies any error in the mean
        sizes = np.column_stack([m, m.sum(axis=1)]) + 1e-300
        return m, years, years @ np.exp(k * (np.log(sizes / k) + 1) - sizes) + 1e-300

    least = math.sqrt(cluster) + (2 if tau.min() == tau.max() else reach)
    orders = [order for order in _ORDERS if order >= least]
    finer = attempt(orders[0])
    for order in orders[1:]:
        m, years, chances = finer
        finer = attempt(order)
        error = max(abs(chances / finer[2] - 1).max(), abs((years * m.T) @ m / cov - 1).max())
        if error <= tolerance:
            break
    return m, years, float(error)


class Transform:
    """A model's transform over one window. ``psi`` has a row a category, a column a frequency."""

    def __init__(self, timing: Timing, window: float, tolerance: float) -> None:
        self.poisson = timing.poisson_counts(window)
        self.error = 0.0
        means: list[Array] = [np.zeros((0, len(self.poisson)))]
        weights: list[Array] = [np.zeros(0)]
        for group, rate in timing.sources:
            members = list(group)
            a, tau = timing.a[members], timing.tau[members]
            m, years, error = _nodes(a, tau, window, tolerance, past=timing.today is None)
            means.append(np.zeros((len(m), len(self.poisson))))
            means[-1][:, members] = m
            weights.append(rate * years)
            self.error = max(self.error, error)
            if sum(map(len, weights)) > MAX_NODES:
                raise ValueError(
                    f"model: its {len(timing.sources)} groups of shocks need more than the limit "
                    f"of {MAX_NODES:,} quadrature nodes; merge groups or raise rtol"
                )
        self.means = np.concatenate(means)
        self.weights = np.concatenate(weights)

    def log(self, psi: Any) -> Any:
        """The logarithm of the transform."""
        return self.poisson @ psi + self._integrate(self.weights, psi)

    def gradient(self, psi: Any) -> Any:
        """The derivative of :meth:`log` by each row of ``psi``."""
        weights = self.weights * self.means.T
        return (self.poisson + weights.sum(axis=1))[:, None] + self._integrate(weights, psi)

    def bandwidth(self, psi: Any) -> int:
        """The number of frequencies past which the transform is below rounding error."""
        count = psi.shape[1]
        if len(self.weights) * count < _CHUNK // 8:
            return count
        # Its modulus is at most its value at the real parts of psi, and rises with each of them.
        starts = np.unique((count ** np.linspace(0, 1, 32)).astype(int) - 1)
        peaks = np.maximum.reduceat(psi.real, starts, axis=1)
        bound = self.log(np.maximum.accumulate(peaks[:, ::-1], axis=1)[:, ::-1].copy())
        return int(starts[bound < bound[0] - 40].min(initial=count))

    def _integrate(self, weights: Array, psi: Any) -> Any:
        if not len(self.weights):
            return 0.0
        width = max(_CHUNK // len(self.weights), 16)
        parts = []
        for start in range(0, psi.shape[1], width):
            # Real matrices act on real and imaginary parts alike, at half the cost.
            exponent = (self.means @ psi[:, start : start + width].view(float)).view(psi.dtype)
            parts.append(weights @ expm1(exponent).view(float))
        return np.concatenate(parts, axis=-1).view(psi.dtype)
