"""Choose a grid for each question, and halve its step until the answer settles."""

import math
import warnings
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._base.validate import Array
from .._model import Model, moments, timing_of
from ..severity import capped, common_unit, insured, split_cap
from .lattice import ROUNDING, TILT, Lattice
from .transform import Transform

MAX_POINTS = 1 << 22
MAX_VALUES = 1 << 25  # points times categories, which bounds memory
MAX_WORK = 1e8  # frequencies times quadrature nodes, which bounds time
_ROUGH = 5e-3  # an rtol above this starts on coarser grids
_PILOT = 256  # points of the grids that search for a quantile


class Reading(NamedTuple):
    """An answer from one grid, with the errors that comparing grids does not show."""

    value: Any
    scale: Any = 1  # what errors are relative to
    fixed: Any = 0  # an error that is the same on every grid
    hidden: Any = 0  # one that a finer grid removes


def _step_error(coarse: Any, middle: Any, fine: Any) -> Any:
    """The error of the finest of three values, each from half the step of the one before.

    On a fine grid the error falls fourfold a halving, and the last change is three times what is
    left. While the step is larger than most losses it falls by as little as √2, and more is left
    than the last change. The earlier change guards against two grids that agree by chance.
    """
    earlier = abs(middle - coarse)
    last = abs(fine - middle)
    still_to_come = 1.25 * last / np.maximum(earlier - last, 0.4 * last + 1e-300)
    return np.maximum(last * np.maximum(still_to_come, 1), earlier / 4)


class Inversion:
    """Answers from the transform. Each comes with its relative error."""

    method = "fft"
    approximation = 0.0  # the relative error that the transform itself has

    def __init__(self, model: Model, window: float, rtol: float) -> None:
        self._model = model
        self._window = window
        self.rtol = rtol
        self._severities = [x.severity for x in model.categories.values()]
        self._counts = timing_of(model).counts(window)
        self._transform = self._make_transform(rtol / 5)
        self._most = min(MAX_POINTS, MAX_VALUES // len(self._severities))
        self._unit = common_unit(self._severities)
        self._spans: dict[float, float] = {}
        self._quantiles: dict[float, tuple[float, float]] = {}

    def _make_transform(self, tolerance: float) -> Any:
        return Transform(timing_of(self._model), self._window, tolerance)

    @property
    def message(self) -> str:
        return (
            "Fourier inversion of the exact transform, on grids refined for each question to a "
            f"relative error of {self.rtol:g}, and checked against the exact mean and variance "
            "where those exist."
        )

    @cached_property
    def _atom(self) -> float:
        """P(Q = 0)."""
        return self._none_of(np.exp([severity.logsf(0) for severity in self._severities]))

    def _none_of(self, shares: Array) -> float:
        """The chance of no loss at all, among some share of each category's."""
        return math.exp(self._transform.log(-shares[:, None])[0])

    @cached_property
    def _sizes(self) -> Array:
        return moments(self._model, 1)

    @cached_property
    def _squares(self) -> Array:
        return moments(self._model, 2)

    @cached_property
    def _means(self) -> Array:
        return self._counts * self._sizes

    @cached_property
    def _slow(self) -> Array:
        """The covariance of the counts, less its Poisson part."""
        timing = timing_of(self._model)
        if not timing.gamma.any():
            return np.zeros((len(timing.gamma),) * 2)
        return timing.clustering(self._window)

    @cached_property
    def _second_moment(self) -> float:
        spike = self._counts @ self._squares
        if math.isinf(spike):
            return math.inf
        return spike + self._sizes @ self._slow @ self._sizes + self._means.sum() ** 2

    def value_at_risk(self, level: float) -> tuple[float, float]:
        def read(lattice: Lattice, k: int) -> Reading:
            if self._is_exact(lattice):
                return Reading(k * lattice.step)
            x, placing = lattice.quantile(level, k)
            blur = lattice.blur(x, 1 - level) / lattice.mass[k] * lattice.step
            # Near the mode, a grid's added variance can move the quantile one way and then back.
            smearing = self._added_variance(lattice.step) * lattice.mass[k] * lattice.step / 2
            return Reading(x, x, blur, placing + smearing + self._ripple(x, lattice.step))

        if level <= self._atom:
            return 0.0, 0.0
        if level not in self._quantiles:
            value, error = self._at_level(level, read)
            self._quantiles[level] = float(value), error
        return self._quantiles[level]

    def interval(self, level: float) -> tuple[float, float]:
        value, error = self.value_at_risk(level)
        error += self.approximation
        return value * max(1 - error, 0), value * (1 + error)

    def expected_shortfall(self, level: float) -> tuple[float, float]:
        def read(lattice: Lattice, k: int) -> Reading:
            return self._tail_reading(lattice, level, k, lattice.shortfall(level, k, mean))

        mean = float(self._means.sum())
        if level <= self._atom or math.isinf(mean):
            return mean / (1 - level), 0.0
        value, error = self._at_level(level, read)
        return max(float(value), self.value_at_risk(level)[0]), error

    def shares(self, level: float) -> tuple[Array, float]:
        def read(lattice: Lattice, k: int) -> Reading:
            values = lattice.shares(level, k, self._means)[finite]
            return self._tail_reading(lattice, level, k, np.append(values, values.sum()))

        shares = self._means / (1 - level)
        finite = np.isfinite(self._means)
        if level <= self._atom or not finite.any():
            return shares, 0.0
        values, error = self._at_level(level, read, shares=True)
        shares[finite] = values[:-1]  # the last is their sum, which had to settle too
        if not finite.all():
            return shares, error
        # The shortfall comes by another route, so it tests the shares. Only a gap that the errors
        # of the two explain is closed.
        shortfall, its_error = self.expected_shortfall(level)
        gap = abs(shares.sum() / shortfall - 1)
        if gap <= max(error + its_error, self.rtol):
            return shares * (shortfall / shares.sum()), error
        warnings.warn(
            f"the shares add up to {shares.sum():.6g}, which contradicts the expected shortfall of "
            f"{shortfall:.6g}",
            RuntimeWarning,
            stacklevel=3,
        )
        return shares, error

    def cdf(self, x: Array) -> tuple[Array, float]:
        """For sorted, finite amounts of 0 or above. Each factor of 4 gets a grid of its own."""

        def read(lattice: Lattice) -> Reading:
            if self._is_exact(lattice):
                return Reading(lattice.cumulative[(band // lattice.step).astype(int)])
            p, density = lattice.cdf(band)
            # An error counts against the smaller tail, or as a relative shift in x.
            scale = np.maximum(np.minimum(p, 1 - p), 1e-9 / self.rtol) + band * abs(density)
            return Reading(p, scale, lattice.blur(band, abs(1 - p)))

        x = np.where(x > 0, np.clip(x, 1e-280, 1e280), 0)
        result = np.full(len(x), self._atom)
        worst = 0.0
        end = len(x)
        while end and x[end - 1] > 0:
            start = int(np.searchsorted(x, x[end - 1] / 4))
            band = x[start:end]
            result[start:end], error = self._settle(band[-1] / 0.4, read)
            worst = max(worst, error)
            end = start
        return np.maximum.accumulate(np.clip(result, self._atom, 1)), worst

    def _is_exact(self, lattice: Lattice) -> bool:
        return lattice.step == self._unit

    def _added_variance(self, step: float) -> float:
        """The most variance, in squared steps, that splitting losses between points can add."""
        return self._counts @ np.minimum(0.25, self._sizes / step)

    def _ripple(self, x: float, step: float) -> float:
        """How far an answer near x may be off because the grid smooths a ripple away.

        Losses of nearly one size make the density peak at each multiple of that size. Coarse grids
        all miss the peaks alike, so comparing them shows nothing. If most losses are cut to a cap,
        the peaks are atoms: every grid widens them, and they fade more slowly. Other categories'
        losses fill in the gaps between the peaks.
        """
        worst = self._at_deductibles * min(2 * step * math.sqrt(self._counts.sum() + 1), x)
        for law, size, square in zip(
            self._severities, self._sizes.tolist(), self._squares.tolist(), strict=True
        ):
            if square < 2 * size * size:
                count = x / size + 1
                spread = max(square / size / size - 1, 0)
                width = 2 * step * math.sqrt(count)
                if isinstance(law, capped) and law.ppf(0.5) == law.cap:
                    worst = max(worst, min(width, size) * math.exp(-3 * count * spread))
                elif width > size:
                    height = math.exp(-2 * math.pi**2 * count * spread)
                    if height > ROUNDING:
                        worst = max(worst, size * height * self._unfilled(size))
        return worst

    @cached_property
    def _at_deductibles(self) -> float:
        """The chance that there are losses, and a policy cuts each to its deductible: an atom."""
        missed = np.ones(len(self._severities))
        for j, law in enumerate(self._severities):
            if isinstance(law, insured):
                missed[j] = law.law.cdf(law.deductible) + law.sf(law.deductible)
        return self._none_of(missed) - self._none_of(np.ones(len(missed)))

    def _unfilled(self, gap: float) -> float:
        """Roughly the chance of no loss whose size is in doubt by more than this gap."""
        shares = np.zeros(len(self._severities))
        for j, (law, cap) in enumerate(map(split_cap, self._severities)):
            if (median := law.ppf(0.5)) < cap:  # or most of its losses are of one size too
                shares[j] = law.cdf(median - gap) + max(law.cdf(cap) - law.cdf(median + gap), 0)
        return self._none_of(shares / 2)

    def _tail_reading(self, lattice: Lattice, level: float, k: int, value: Any) -> Reading:
        """A shortfall, or its shares, with the errors of rounding and of an atom in cell ``k``."""
        x = k * lattice.step
        tail = 1 - level
        smear = lattice.quantile(level, k)[1] * min(lattice.mass[k] / tail, 1)
        hidden = smear + self._ripple(x, lattice.step)
        return Reading(value, max(np.max(value), x), x * lattice.blur(x, tail) / tail, hidden)

    def _limited(self, step: float, points: int) -> Array:
        x = step * np.arange(points + 1)
        return np.array([severity.limited_moment(x) for severity in self._severities])

    def _span(self, level: float) -> float:
        """The length of a grid that has the quantile as far along as rounding allows."""
        if level in self._spans:
            return self._spans[level]
        room = math.log(self.rtol * (1 - level) / (20 * ROUNDING))
        place = min(max(room / TILT, 0.15), 0.7)
        # Start from the largest loss to expect at this level, on top of the usual ones.
        chances = np.minimum((1 - level) / self._counts, 0.5)
        largest = max(s.isf(p) for s, p in zip(self._severities, chances, strict=True)) or 1.0
        span = math.inf
        if largest < 1e280:
            usual = np.array([s.limited_moment(largest) for s in self._severities])
            span = 2 * (largest + self._counts @ usual)
        points = _PILOT if self.rtol <= _ROUGH else _PILOT // 4
        for _ in range(500):
            if not 1e-280 < span < 1e280:
                break
            step = span / points
            pilot = Lattice(self._transform, self._limited(step, points), step)
            if (k := pilot.crossing(level)) is None:
                span *= 3
            elif k < points // 8:
                span = 2 * (k + 1) * step
            else:
                return self._spans.setdefault(level, (k + 0.5) * step / place)
        raise ValueError(
            f"level={level!r}: this model's quantile cannot be located in double precision, "
            "between 1e-280 and 1e280"
        )

    def _at_level(
        self, level: float, read: Callable[[Lattice, int], Reading], shares: bool = False
    ) -> tuple[Any, float]:
        def at_crossing(lattice: Lattice) -> Reading:
            if (k := lattice.crossing(level)) is None:
                raise _OffGrid
            return read(lattice, k)

        span = self._span(level)
        for _ in range(20):
            try:
                return self._settle(span, at_crossing, shares)
            except _OffGrid:  # the pilot's grid blurred a gap between possible totals
                span *= 2
        raise ValueError(f"level={level!r}: this model's quantile is lost in rounding error")

    def _lattices(self, span: float, shares: bool) -> Iterator[Lattice]:
        """Ever finer grids of one length. Whole-number losses get the one grid that is exact."""
        if (unit := float(self._unit)) and span <= unit * self._most / 4:
            points = 1 << math.ceil(math.log2(max(span / unit, 16)))
            yield Lattice(self._transform, self._limited(unit, points), unit, shares)
            return
        points = 256 if self.rtol > _ROUGH else 512 if self.rtol > 3e-4 else 2048
        limited = self._limited(span / points, points)
        for skip in (4, 2):
            step = skip * span / points
            yield Lattice(self._transform, limited[:, ::skip], step, shares)
        while True:
            yield (last := Lattice(self._transform, limited, span / points, shares))
            if (points := 2 * points) > self._most or last.work > MAX_WORK:
                return
            limited = self._limited(span / points, points)

    def _settle(
        self, span: float, read: Callable[[Lattice], Reading], shares: bool = False
    ) -> tuple[Any, float]:
        values = []
        error = self._transform.error
        for lattice in self._lattices(span, shares):
            value, scale, fixed, hidden = read(lattice)
            values.append(value)
            if len(values) < 3:
                continue
            falling = (_step_error(*values[-3:]) + hidden) / scale
            floor = self._transform.error + fixed / scale
            error = float(np.max(falling + floor))
            if np.all(falling <= np.where(floor < self.rtol, self.rtol - floor, floor)):
                break  # accurate enough, or held up by an error that no finer grid removes
        self._check(lattice)
        return value, error

    def _check(self, lattice: Lattice) -> None:
        """Compare the computed law with the exact mean and variance, where they exist."""
        mean = float(self._means.sum())
        step = lattice.step
        if math.isinf(mean) or not 1e-100 < mean / step < 1e100:
            return
        added = step * step * self._added_variance(step)
        if not lattice.fits(mean, self._second_moment + added):
            warnings.warn(
                "the computed distribution contradicts the model's exact mean or variance; check "
                "that each severity's moments agree with its survival function",
                RuntimeWarning,
                stacklevel=2,
            )


class _OffGrid(Exception):
    """The quantile lies past the end of the grid."""
