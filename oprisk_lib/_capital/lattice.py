"""The law of the total when every loss is moved to a grid, by one fast Fourier transform.

Each loss is split between its two neighbouring grid points so that its mean is kept. A loss past
the grid is held at the grid's end, which changes no probability on the grid, and nothing is
renormalised. Totals past the end wrap around, but exponential tilting first shrinks them by
exp(−TILT) (Grübel and Hermesmeier, 1999).
"""

import math
from functools import cache
from typing import Any

import numpy as np

from .._base.validate import Array
from .exponential import exp
from .transform import Transform

TILT = 23  # wrap-around shrinks to 1e-10, and rounding error grows towards the grid's end
ROUNDING = 2e-15


def _circle(points: int) -> tuple[Array, Any]:
    """The tilt of each grid point, and z − 1 at each frequency."""
    k = np.arange(points)
    return np.exp(-TILT / points * k), np.expm1(
        -(TILT + 2j * np.pi * k[: points // 2 + 1]) / points
    )


_small_circle = cache(_circle)


class Lattice:
    """The total's law on 0, ``step``, 2 ``step``, …

    Args:
        transform: The model's transform.
        limited: E[min(S, x)] at each grid point and at the grid's end, a row a category.
        step: The distance between grid points.
        shares: Whether to keep each category's part of the total as well.
    """

    def __init__(
        self, transform: Transform, limited: Array, step: float, shares: bool = False
    ) -> None:
        points = limited.shape[1] - 1
        self.step = step
        self.points = points
        damping, z_less_1 = (_small_circle if points <= 1 << 14 else _circle)(points)

        # From P(S > k), φ − 1 comes as a product, with no cancellation however small it is.
        beyond = limited[:, 1:] - limited[:, :-1]
        beyond *= damping / step
        psi = np.fft.rfft(beyond)
        psi *= z_less_1
        kept = transform.bandwidth(psi)
        psi = psi[:, :kept]
        spectrum = exp(transform.log(psi))
        self.work = kept * len(transform.weights)
        self.mass = np.fft.irfft(spectrum, points) / damping
        self.cumulative = self.mass.cumsum()
        self._damped_mass = spectrum[0].real

        if shares:  # E[Q_j z^Q] = E[z^Q] (∂ log E[z^Q] / ∂ψ_j) z φ_j'(z)
            self._parts = beyond
            z = z_less_1[:kept] + 1
            for row, slope in zip(beyond, transform.gradient(psi), strict=True):
                plain, weighted = np.fft.rfft([row, row * np.arange(points)])[:, :kept]
                derivative = z * plain + (z - 1) * weighted
                row[:] = np.fft.irfft(spectrum * slope * derivative, points) / damping * step

    def blur(self, x: Any, tail: Any) -> Any:
        """The error that wrap-around and rounding leave in P(Q ≤ x), if P(Q > x) is ``tail``."""
        growth = np.exp(TILT * x / (self.step * self.points))
        return math.exp(-TILT) * tail + ROUNDING * (1 + self._damped_mass * growth)

    def crossing(self, level: float) -> int | None:
        """The first point at which the cdf reaches the level, if it lies well inside the grid."""
        reached = self.cumulative[: self.points * 7 // 8] >= level
        k = int(reached.argmax())
        return k if reached[k] else None

    def quantile(self, level: float, k: int) -> tuple[float, float]:
        """The quantile in cell ``k``, and the error in placing it there.

        The mass of a point is spread over its cell. That is wrong by up to a step where the
        density jumps, and by far less where neighbouring masses are alike.
        """
        mass = self.mass[k]
        near = self.mass[max(k - 1, 0) : k + 2]
        x = self.step * (k + 0.5 - (self.cumulative[k] - level) / mass)
        return x, self.step * min(1, (near.max() - near.min()) / mass)

    def cdf(self, x: Array) -> tuple[Array, Array]:
        """P(Q ≤ x) and the density, with the mass of a point spread over its cell."""
        position = x / self.step + 0.5
        k = position.astype(int)
        return self.cumulative[k] - (k + 1 - position) * self.mass[k], self.mass[k] / self.step

    def shortfall(self, level: float, k: int, mean: float) -> float:
        """The expected shortfall: the exact mean, less what lies below the quantile."""
        return k * self.step + (mean - self.step * (1 - self.cumulative[:k]).sum()) / (1 - level)

    def shares(self, level: float, k: int, means: Array) -> Array:
        """Each category's mean over the worst outcomes. Cell ``k`` counts in part."""
        inside = (self.cumulative[k] - level) / self.mass[k]
        below = self._parts[:, : k + 1].sum(axis=1) - inside * self._parts[:, k]
        return (means - below) / (1 - level)

    def fits(self, mean: float, second: float) -> bool:
        """Whether a law that begins like this one can have the given first two moments.

        What they leave for the excess of Q over a point must be moments of a variable that is 0
        or above, and 0 with the probability found here. Where the grid holds nearly the whole law,
        that pins the mean.
        """
        k = self.points * 3 // 4
        top = self.step * (self.points * 3 // 4)
        tail = 1 - self.cumulative[:k]
        mean = mean / top
        second = second / top / top
        slack = 10 * self.blur(top, 1) + 1e-7 * min(mean, 1)
        excess = mean - tail.sum() / k
        if math.isinf(second):
            return bool(excess > -slack)
        square = second - tail @ np.arange(1, 2 * k, 2.0) / k**2 - 2 * excess + 4 * slack
        most = math.sqrt(max(square, 0) * (abs(tail[-1]) + slack))
        return bool(square >= 0 and -slack < excess < most + slack)
