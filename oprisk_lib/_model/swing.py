"""How the sizes of losses move together: one level that multiplies them."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from .._base.validate import Array, check_fields, number, positive
from ..severity import Severity, Terms
from .frequency import g, shared_kernel
from .timing import Timing

MOST_SD = 10  # beyond it, nearly every level underflows to 0
_SCORES = np.linspace(-12, 12, 1201)  # normal scores, evenly spaced: a rule for means over L


@dataclass(frozen=True)
class Swing:
    """A level :math:`L(t)` that multiplies every loss at time :math:`t`.

    It has mean 1, standard deviation ``sd`` and autocorrelation :math:`e^{-|t|/\\tau}`, and is
    independent of the shocks and of the sizes. It holds still for a *spell*, whose length is
    exponential with mean ``tau`` years, and is then drawn afresh from a gamma law.

    A cap or a policy comes last: with ``capped(law, cap)`` a loss is
    :math:`\\min(L S, \\text{cap})`.

    A threshold comes first, so the level can take a ``truncated`` loss below it.

    Given the names of some ``categories``, it moves only those, and the others hold still.

    Example:
        >>> steady = op.Category(op.Poisson(100), op.severity.gamma(2, 5))
        >>> model = op.Model({"x": steady, "y": steady}, swing=op.Swing(sd=0.3, tau=0.5))
        >>> print(f"{model.corr(window=1).iloc[0, 1]:.2f}")
        0.76
    """

    sd: float
    tau: float
    categories: tuple[str, ...] | None = None

    def __post_init__(self) -> None:
        allowed = f"a number from 0 to {MOST_SD}"
        check_fields(
            self,
            sd=lambda name, x: number(name, x, allowed, lambda sd: 0 <= sd <= MOST_SD),
            tau=positive,
            categories=_names,
        )

    def __repr__(self) -> str:
        some = f", categories={self.categories}" if self.categories else ""
        return f"Swing(sd={self.sd}, tau={self.tau}{some})"

    def moves(self, name: str) -> bool:
        """Whether the level multiplies the losses of this category."""
        return self.categories is None or name in self.categories

    def among(self, names: Collection[str]) -> "Swing | None":
        """The same swing in a model of these categories, or None if it moves none of them."""
        if not (moved := tuple(filter(self.moves, names))):
            return None
        return replace(self, categories=moved if len(moved) < len(names) else None)


def _names(name: str, given: Any) -> tuple[str, ...] | None:
    if given is None:
        return None
    names = [given] if isinstance(given, str) else given
    if not (
        isinstance(names, Collection) and len(names) and all(isinstance(x, str) for x in names)
    ):
        raise ValueError(f"{name} must be one name or more, or None for all, got {given!r:.200}")
    return tuple(dict.fromkeys(map(str, names)))


def levels_of(name: str, swing: Swing, levels: Array) -> Array:
    """What some levels of a swing multiply a category's losses by."""
    return levels if swing.moves(name) else np.ones_like(levels)


class Sizes(NamedTuple):
    """Moments of one loss X of each category, level included; ``inf`` where they do not exist."""

    mean: Array
    square: Array
    shared: Array  # the covariance of the categories' mean losses, E[X | L], as L varies


def gamma_levels(variance: float, scores: Array) -> Array:
    """The quantiles of a gamma law with mean 1, at some normal scores."""
    shape = 1 / variance
    tail = special.ndtr(-abs(scores))
    low = special.gammaincinv(shape, tail)
    high = special.gammainccinv(shape, tail)
    return np.maximum(np.where(scores < 0, low, high) / shape, 1e-100)


def level_rule(swing: Swing) -> tuple[Array, Array]:
    """Levels and their probabilities, for taking a mean over L."""
    return gamma_levels(swing.sd**2, _SCORES), special.softmax(-(_SCORES**2) / 2)


def lasting(window: float, tau: Any) -> Any:
    """The share of a level's variance that its mean over a window keeps: 2τ g(T, τ) / T²."""
    return 2 * tau * g(window, tau) / window**2


def at_level(law: Severity, level: Array, order: int = 1) -> Array:
    """E[Xⁿ | L] at each level, where X is what any cap or policy leaves of L S."""
    terms = Terms(law)

    def gross(x: Array, n: int) -> Array:
        return level**n * terms.size.limited_moment(x / level, n)

    return terms.limited(gross, np.array([np.inf]), order)


def swung_sizes(laws: Mapping[str, Severity], swing: Swing) -> Sizes:
    """With no cap these are μ, (1 + sd²) E[S²] and sd² μμᵀ. A cap needs the mean over L."""
    level, chance = level_rule(swing)
    met = [(law, levels_of(name, swing, level)) for name, law in laws.items()]
    first, second = (np.array([at_level(*x, n) for x in met]) for n in (1, 2))
    mean = first @ chance
    varies = np.isfinite(mean) & [*map(swing.moves, laws)]
    apart = np.zeros_like(first)
    apart[varies] = first[varies] - mean[varies, None]
    return Sizes(mean, second @ chance, apart * chance @ apart.T)


def same_spell(timing: Timing, window: float, tau: float) -> tuple[Array, Array]:
    """Expected numbers of pairs of losses in a window that fall in one spell of the level.

    Two losses a time t apart do so with probability exp(−t/τ). The first matrix counts pairs that
    meet by chance, and the second those that one shock caused, which is the paper's kernel with
    each memory τ_j shortened to 1 / (1/τ_j + 1/τ) inside g.
    """
    by_chance = np.outer(timing.rates, timing.rates) * window**2 * lasting(window, tau)
    by_shock = timing.shared * shared_kernel(window, timing.a, timing.tau, fading=tau)
    return by_chance, by_shock
