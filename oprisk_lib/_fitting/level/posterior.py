"""The level of sizes in one series of losses: steady, drifting or stepping, and swinging or not.

A loss's *score* y is the logarithm of its excess over the threshold, less its category's mean. The
mean score of the losses in a bin of time is taken as normal:

    ȳ = m + b x + a + noise,      Cov(a) = v K(τ),      Var(noise) = 1/w.

Here x is the time for a drift, or −1 and then 0 for a step; a is the swing, with variance v and
memory τ; and w sums 1/σ² over the bin's losses. The mean m and the change b are integrated out,
and v and τ are summed on a grid, which gives each explanation its probability.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from ..._base.validate import Array
from ..._model import lasting

# The prior. A drift then needs a Bayes factor of about 6, which steady sizes give 1 time in 100.
# A step has less, since its date was chosen to suit the data.
ODDS = {"steady": 0.84, "drift": 0.15, "step": 0.01}
SPREAD = {"steady": 1e-9, "drift": 0.1, "step": 1.0}  # the sd of b: a year's growth, or the jump
USUAL_SD = 0.3  # √v is 0 with even odds, and else half-normal on this scale: ORX's amounts' own
SDS = np.r_[0, np.geomspace(0.02, 1, 20)]
TAUS = np.geomspace(0.05, 2, 7)  # years, equally likely; anything slower is a drift or a step


@dataclass(frozen=True, eq=False)
class Bins:
    """Equal stretches of time, ``width`` years long."""

    number: int
    width: float

    def kernel(self, tau: Any) -> Array:
        """K(τ): the covariance of the bins' means of a level whose own variance is 1."""
        tau = np.asarray(tau)[..., None, None]
        lags = self.width * abs(np.subtract.outer(np.arange(self.number), np.arange(self.number)))
        apart = (tau * np.expm1(-self.width / tau)) ** 2 * np.exp(-abs(lags - self.width) / tau)
        return np.where(lags, apart / self.width**2, lasting(self.width, tau))


class Level:
    """The posterior. Its arrays run over explanation, then τ, then √v.

    Args:
        bins: The record's.
        at, y, w: Each loss's bin, score and weight.
        shapes: Each loss's x under each explanation.
        caution: The factor by which a change or a swing is less likely than usual.
    """

    def __init__(
        self, bins: Bins, at: Any, y: Array, w: Array, shapes: dict[str, Array], caution: float = 1
    ) -> None:
        self.bins = bins
        self.kinds = list(shapes)
        self.w: Array = np.bincount(at, w, bins.number).astype(float)

        def binned(values: Array) -> Array:
            return np.bincount(at, w * values, bins.number) / np.maximum(self.w, 1e-300)

        self.y = binned(y)
        x = np.array([binned(x) for x in shapes.values()])

        # In the eigenvectors of √w K √w, the covariance of √w ȳ is diagonal: 1 + v d.
        root = np.sqrt(self.w)
        d, vectors = np.linalg.eigh(root[:, None] * bins.kernel(TAUS) * root)
        precision = 1 / (1 + SDS[:, None] ** 2 * d[:, None, :])

        def dot(first: Array, second: Array) -> Array:
            turned = [np.einsum("...i,tij->...tj", root * z, vectors) for z in (first, second)]
            return np.einsum("...tj,tsj->...ts", turned[0] * turned[1], precision)

        one = np.ones(bins.number)
        weight = dot(one, one)
        self._m_variance = np.maximum(1 / weight - 1 / self.w.sum(), 0)  # beyond the noise's

        def centred(first: Array, second: Array) -> Array:
            """The same product, once the mean m is integrated out."""
            return dot(first, second) - dot(first, one) * dot(second, one) / weight

        spread = np.array([SPREAD[kind] for kind in shapes])[:, None, None]
        b_variance = 1 / (centred(x, x) + spread**-2)
        self._b = b_variance * centred(x, self.y)
        deviance = (
            centred(self.y, self.y)
            - self._b**2 / b_variance
            - np.log(b_variance / spread**2)
            + np.log(weight)
            - np.log(precision).sum(axis=2)
        )
        odds = np.array([ODDS[x] if x == "steady" else ODDS[x] / caution for x in shapes])
        swings = SDS[1:] * np.exp(-((SDS[1:] / USUAL_SD) ** 2) / 2)
        prior = odds[:, None, None] * np.r_[caution, swings / swings.sum()]
        self.chances = special.softmax(np.log(prior) - deviance / 2)

    def change(self) -> tuple[str, float]:
        """The most probable explanation, and its b."""
        best = int(self.chances.sum(axis=(1, 2)).argmax())
        return self.kinds[best], float(np.average(self._b[best], weights=self.chances[best]))

    @property
    def changing(self) -> float:
        """The probability of a drift or a step."""
        return 1 - float(self.chances[self.kinds.index("steady")].sum())

    @property
    def swinging(self) -> float:
        """The probability of a swing."""
        return float(self.chances[..., 1:].sum())

    @cached_property
    def swing(self) -> tuple[float, float]:
        """The geometric means of v and τ, given that there is a swing."""
        chances = self.chances[..., 1:].sum(axis=0) / self.swinging
        v = chances.sum(axis=0) @ np.log(SDS[1:] ** 2)
        tau = chances.sum(axis=1) @ np.log(TAUS)
        return float(np.exp(v)), float(np.exp(tau))

    @cached_property
    def smoothed(self) -> Array:
        """That swing's expected value in each bin, by kriging with an unknown mean."""
        v, tau = self.swing
        K = v * self.bins.kernel(tau)
        root = np.diag(np.sqrt(self.w))
        inverse = root @ np.linalg.solve(np.eye(len(K)) + root @ K @ root, root)
        mean = inverse.sum(axis=0) @ self.y / inverse.sum()
        return K @ inverse @ (self.y - mean)

    def draw(self, n: int, rng: np.random.Generator) -> tuple[Array, Array, Array]:
        """Of the swing's v and τ, and of the error that it leaves in the mean m."""
        cells = rng.choice(self.chances.size, n, p=self.chances.ravel())
        _, tau, sd = np.unravel_index(cells, self.chances.shape)
        return SDS[sd] ** 2, TAUS[tau], rng.normal(0, np.sqrt(self._m_variance[tau, sd]))
