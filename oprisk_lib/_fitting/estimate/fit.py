"""From loss events to a whole model, with the uncertainty about it."""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..._base.note import Note
from ..._base.scenario import Scenario
from ..._base.text import figure, listed
from ..._base.validate import Array, non_negative, positive, whole
from ..._capital import checked_level
from ..._model import Model
from ..._reading import Losses
from ..counts import FrequencyFit
from ..dependence import MANY, Correlation, Counts, as_matrix, finished
from ..record import (
    adjustment_table,
    checked_events,
    checked_kinds,
    cut,
    observed_correlation,
    samples,
    totals,
    weightiest,
)
from ..severity import Assumptions, Evidence, Prior, SeverityFit
from .amounts import Amounts
from .backtest import backtest
from .capital import Drawn, capital_table, ends, total_draws
from .diagnostics import diagnostics
from .notes import on_cap, on_scenarios, rough_var, with_figures
from .scope import Request, Scope, settle_scope

RATE_LEVELS = ["current", "falling", "average"]
MANY_DRAWS, FEW_DRAWS, FEWEST_DRAWS = 1000, 400, 40  # the last leaves one beyond each end
START_DRAWS = 100  # for each point of the curve of capital against the start
LAWS = 4000  # that are drawn at a time, which bounds memory
REFITS, FEW_REFITS = 12, 3  # adjustments that get a figure; the second is for many categories
_WEAK = Prior()


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A fitted model and its uncertainty, as :func:`fit` returns them. Each table is a fresh copy.

    Attributes:
        start: The first observed day.
        end: The last observed day.
        threshold: The smallest amount modelled, or 0.
    """

    start: pd.Timestamp
    end: pd.Timestamp
    threshold: float
    _scope: Scope
    _counts: Counts
    _correlation: Correlation
    _sizes: SeverityFit

    def __repr__(self) -> str:
        return (
            f"<Fit of {len(self._scope.events):,} events from {self.start:%Y-%m-%d} to "
            f"{self.end:%Y-%m-%d}; categories: {len(self._sizes.names)}, "
            f"threshold: {figure(self.threshold)}, warnings: {len(self.warnings)}>"
        )

    @cached_property
    def model(self) -> Model:
        """One model of losses at or above the threshold, which stands for all those weighed.

        Its one-year 99.9% value at risk is close to their median.
        """
        timing = self._counts.model.with_severities(self._sizes.laws)
        moved = self._scope.movement
        swing = moved.swing_of(moved.modelled) if moved.modelled else None
        return Model(timing.categories, shocks=timing.shocks, swing=swing)

    @cached_property
    def warnings(self) -> tuple[Note, ...]:
        """Sentences on what was assumed and what is doubtful. Read them first.

        Each is text that also has a ``kind`` for programs to read, a ``subject``, the
        ``categories`` concerned (none for the whole bank), and an ``effect``: roughly the fraction
        by which it could move their losses.
        """
        cap = self._sizes.assumptions.max_loss
        return (
            *record_warnings(self),
            *self._counts.warnings(),
            *self._on_sizes(),
            *self._sizes.warnings,
            *on_scenarios(self.model, self._sizes),
            *([on_cap(self.model, self._uncapped, cap)] if cap else []),
        )

    @property
    def adjustments(self) -> pd.DataFrame:
        """A row for each thing that the fit changed by itself. ``ignore`` refuses them by kind.

        The columns are the ``kind`` of its warning, the ``categories`` (none for the whole bank),
        a ``date`` and a ``size``, and the ``action`` taken. ``var_without`` is the one-year 99.9%
        value at risk of a fit that leaves that row out. It is NaN past the 12 weightiest rows, or
        the 3 weightiest past 16 categories.
        """
        return adjustments_at(self, 0.999, 1)

    def capital(
        self, level: float = 0.999, window: float = 1, rng: Any = 0, *, draws: int | None = None
    ) -> pd.DataFrame:
        """Capital over ``window`` years: a row a category, and the total last.

        ``expected_loss``, the value at risk ``var`` and the expected shortfall ``es`` are those of
        :attr:`model`, for each category alone and with any swing of its own. ``share`` is its part
        of the total's shortfall.
        The ``_low`` and ``_high`` columns hold 95% of ``draws`` from the posterior that also gives
        :meth:`draw` and :meth:`correlation`: by default 1,000, or 400 past 16 categories.
        """
        level, window = checked_level(level), positive("window", window)
        usual = MANY_DRAWS if len(self._sizes.names) <= MANY else FEW_DRAWS
        draws = usual if draws is None else whole("draws", draws, least=FEWEST_DRAWS)
        swing_in = self._scope.movement.swing_in
        alone = (Model({k: x}, swing=swing_in(k)) for k, x in self.model.categories.items())
        return capital_table(self.model, alone, self._drawn(draws, window, rng), level, window)

    def _drawn(self, draws: int, window: float, rng: Any) -> Iterator[Drawn]:
        rng = np.random.default_rng(rng)
        banks = self._sizes.banks.spread_over(draws, rng)
        step = LAWS // len(self._sizes.names)
        for part in (banks[at : at + step] for at in range(0, draws, step)):
            moments = self._counts.draw_moments(len(part), window, rng)
            yield part, *moments, self._scope.movement.swings(len(part), rng)

    def correlation(self, window: float = 1, of: str = "amounts") -> pd.DataFrame:
        """The correlation of totals over ``window`` years, of ``"amounts"`` or of ``"counts"``.

        There is a row a pair: ``first``, ``second``, the posterior mean ``corr``, and a 95%
        interval from ``corr_low`` to ``corr_high``. ``from_counts`` and ``from_sizes`` add up to
        ``corr``. ``observed`` is the plain correlation of :meth:`totals`, given five or more.
        ``informative`` is False where the record says next to nothing: the interval holds 0, and is
        0.5 wide or more.

        Where a variance is infinite, amounts have no correlation: a warning says so, and the row is
        that of counts, as its column ``of`` says.
        """
        return self._correlations(window, of)

    def correlation_matrix(self, window: float = 1, of: str = "amounts") -> pd.DataFrame:
        """The ``corr`` of :meth:`correlation` as a matrix, which is positive semi-definite.

        These are Pearson correlations of totals, and not the parameters of a Gaussian copula.
        """
        return as_matrix(self._correlations(window, of), self._sizes.names)

    def _correlations(self, window: float, of: str) -> pd.DataFrame:
        window = positive("window", window)
        table = self._estimates(window, of)
        wild = [*self._sizes.table.index[np.isinf(self._sizes.table["sd"])]]
        rows = table["first"].isin(wild) | table["second"].isin(wild)
        if of == "amounts" and rows.any():
            warnings.warn(
                f"the variance is infinite in {listed(wild)}, so amounts there have no correlation "
                "and that of counts is given. A max_loss makes every variance finite.",
                stacklevel=3,
            )
            table.loc[rows] = self._estimates(window, "counts").loc[rows]
        table = finished(table, self._sizes.names)
        table.insert(6, "from_counts", table["corr"] - table["from_sizes"])
        return table

    def _estimates(self, window: float, of: str) -> pd.DataFrame:
        observed = observed_correlation(self.totals(window, of))
        kappas = self._sizes.kappas if of == "amounts" else None
        table = self._correlation.table(window, kappas).assign(observed=observed)
        table.insert(5, "of", of)
        return table

    def draw(self, rng: Any = None) -> Model:
        """Draw a model from all the uncertainty: laws, parameters, clustering, shocks and swing.

        ``rng`` is a seed or a NumPy generator.
        """
        rng, banks = np.random.default_rng(rng), self._sizes.banks
        counts = self._counts.draw(rng)
        i = rng.integers(len(banks))
        laws = {name: banks.law(i, j) for j, name in enumerate(counts.categories)}
        categories = counts.with_severities(laws).categories
        return Model(categories, shocks=counts.shocks, swing=self._scope.movement.draw(rng))

    def assuming(self, **changes: Any) -> "Fit":
        """The fit of the same losses with some of the :attr:`assumptions` changed.

        It gives what :func:`fit` would with this window and threshold, in less time:
        ``fit.assuming(max_loss=None)``.
        """
        if unknown := [name for name in changes if name not in self.assumptions]:
            raise ValueError(f"assuming can change {listed([*self.assumptions])}, got {unknown[0]}")
        evidence, wanted = self._sizes.evidence, replace(self._sizes.assumptions, **changes)
        checked = wanted.checked(self._scope.amounts, self.threshold)
        return replace(self, _sizes=SeverityFit(evidence, checked))

    @property
    def assumptions(self) -> dict[str, Any]:
        """The ``family``, ``scenarios``, ``max_loss``, ``pooling``, ``prior`` and ``tail_from``."""
        return deepcopy(vars(self._sizes.assumptions))

    @property
    def events(self) -> pd.DataFrame:
        """The date, category and amount of each event used, restated for any ``inflation``."""
        return self._scope.events.copy()

    @property
    def years(self) -> pd.Series:
        """The total loss of each year on record, by its first day."""
        return self.totals().sum(axis=1).rename("amount")

    def totals(self, window: float = 1, of: str = "amounts") -> pd.DataFrame:
        """The ``"amounts"`` or ``"counts"`` of each window on record: a column a category.

        A window counts if three quarters of it were observed, and the dates can place a loss in it.
        """
        return totals(self._scope.events, self._counts.timing.bank.periods, window, of)

    @property
    def samples(self) -> dict[str, Array]:
        """The sorted amounts to which each category's law is fitted.

        They are those of :attr:`events`, unless sizes moved or small losses were filled in.
        """
        return {name: x.copy() for name, x in self._sizes.evidence.samples.items()}

    @property
    def frequency(self) -> pd.DataFrame:
        """Each category's ``rate`` a year, ``tau`` in years and ``cluster_size`` (aτ), with
        a 95% interval in ``_low`` and ``_high``, and the ``p_value`` against Poisson."""
        return self._counts.frequencies.copy()

    @property
    def shared_shocks(self) -> pd.DataFrame:
        """The ``c`` of each pair of clustered categories, with a 95% interval and a test of 0."""
        return self._counts.shocks.copy()

    @property
    def severity(self) -> pd.DataFrame:
        """Each category's law in :attr:`model`: the observed losses up to ``tail_from``, and above
        it a ``family`` with its ``parameters``.

        ``tail_events`` losses lie above that start, and ``verdict`` is that of ``anderson_darling``
        on them. ``weight`` is the family's probability. The law's ``mean`` and ``sd`` stand beside
        the ``observed_mean`` and the ``largest`` loss.

        ``events``, ``observed_mean`` and ``largest`` are as in the file. ``sample_size`` and
        ``sample_largest`` are of :attr:`samples`, which may be moved or filled in.
        """
        return self._sizes.table.drop(columns="gap")

    @property
    def laws(self) -> pd.DataFrame:
        """A row a category and family, with its ``weight``: its probability given the data.

        The first ``law`` is the one in :attr:`model`, and the others are their families' best fits
        to that category alone, above the same start.
        """
        return self._sizes.candidates.drop(columns="gap")

    def checks(self, rng: Any = 0) -> dict[str, pd.DataFrame]:
        """Set the fit beside the record.

        ``history`` has the observed and expected numbers of losses by period. The other tables
        are the report's ``size_by_year``, ``variance_by_window``, ``correlation_by_window`` and
        ``backtest``.
        """
        timing, scope = self._counts.timing, self._scope
        history = timing.observed.sum(axis=1).to_frame("observed")
        history["expected"] = sum(x.expected for x in timing.categories.values())
        return {
            "history": history,
            "size_by_year": scope.movement.by_year(),
            **diagnostics(self._counts, np.random.default_rng(rng)),
            "backtest": backtest(timing, Amounts(scope, self._sizes.assumptions)),
        }

    @cached_property
    def _uncapped(self) -> Model:
        return self.assuming(max_loss=None).model

    def _on_sizes(self) -> Iterator[Note]:
        """How sizes moved, and what allowing for that does to capital."""
        for note in self._scope.on_sizes:
            if without := self._without(note):
                note = with_figures(note, self._var, rough_var(without))
            yield note

    @cached_property
    def _var(self) -> float:
        return rough_var(self.model)

    @cached_property
    def _on_timing(self) -> tuple[Note, ...]:
        return self._counts.timing.warnings(self._counts.frequencies)

    @cached_property
    def _rows(self) -> list[Note]:
        notes = *self._scope.notes, *self._on_timing, *self._scope.on_sizes
        return [x for x in notes if x.adjustment]

    @cached_property
    def _refits(self) -> dict[Note, Model | None]:
        """A place for the model without each of the weightiest adjustments."""
        sums = pd.Series({name: x.sum() for name, x in self._scope.amounts.items()})
        most = REFITS if len(sums) <= MANY else FEW_REFITS
        return dict.fromkeys(weightiest(self._rows, sums)[:most])

    def _without(self, row: Note) -> Model | None:
        if row in self._refits and not self._refits[row]:
            scope = self._scope.without(row)
            same_timing = row.subject != "timing" and scope.has_the_counts_of(self._scope)
            counts = self._counts if same_timing else None
            self._refits[row] = _fitted(scope, self._sizes.assumptions, counts, self._sizes).model
        return self._refits.get(row)


def fit(
    losses: Losses | pd.DataFrame,
    *,
    start: Any = None,
    end: Any = None,
    threshold: float | None = None,
    exposure: pd.Series | None = None,
    rate_level: str = "current",
    family: str | None = None,
    scenarios: Iterable[Scenario] = (),
    max_loss: float | Mapping[str, float] | None = None,
    pooling: bool = True,
    prior: Prior | None = _WEAK,
    inflation: float | pd.Series | None = None,
    ignore: str | Iterable[str] = (),
    tail_from: float | Mapping[str, float] | None = None,
) -> Fit:
    """Weigh models of when each category's losses happen and how large they are.

    The same losses always give the same fit.

    Args:
        losses: The result of :func:`read_losses`, or a DataFrame with columns ``date``,
            ``amount`` and, if wanted, ``category``.
        start: The first day on which losses were collected. By default that of the first event.
        end: The last such day. By default that of the last event.
        threshold: The collection threshold. Smaller losses are left out of both frequency and
            severity. By default it is the amount at which the data stop abruptly, the highest if
            that changed, or else 0.
        exposure: A measure of size that the number of losses is in proportion to, indexed by the
            date from which each value holds. Rates are stated at its last value. Time with an
            exposure of 0 was not observed.
        rate_level: ``"current"`` takes the fitted level of the last year where a trend is shown,
            but takes a fall at the end for late reporting. ``"falling"`` says that such a fall is
            real. ``"average"`` always takes the average. The same goes for the level of sizes.
        family: ``"lognormal"``, ``"weibull"``, ``"gamma"``, ``"gpd"``, ``"burr"`` or
            ``"pareto"``, to use that family alone for all losses, or for those above ``tail_from``.
            ``"spliced"`` is the observed body with a GPD tail. By default all are weighed.
        scenarios: What is known of rare losses; see :class:`Scenario`.
        max_loss: The largest possible single loss, or a mapping of it by category.
        pooling: Whether the categories' tails may lean on each other.
        prior: The :class:`Prior` on the shapes of tails, or None for a flat one.
        inflation: A yearly rate, such as 0.03, or a price index given as ``exposure`` is. Amounts
            are restated at the last day's prices. ``threshold`` is as typed in the file, and
            scenarios, caps and results are in today's money.
        ignore: Kinds of :attr:`Fit.adjustments` that the fit must not make, such as
            ``["size change", "gap"]``.
        tail_from: The amount at which the tail starts, or a mapping of it by category. Below it a
            law is that of the observed losses. By default a ladder of starts is weighed, as it is
            in any category where one amount for all leaves fewer than five losses.
    """
    if not isinstance(rate_level, str) or rate_level not in RATE_LEVELS:
        raise ValueError(f"rate_level must be one of {RATE_LEVELS}, got {rate_level!r}")
    given = None if threshold is None else non_negative("threshold", threshold)
    ignored = checked_kinds(ignore)
    events, dated_by = checked_events(losses)
    wanted = Assumptions(family, scenarios, max_loss, pooling, prior, tail_from)
    wanted = wanted.spelled(sorted(events["category"].unique()))
    exposure, inflation = deepcopy((exposure, inflation))  # they are read again for each refit
    scope = settle_scope(
        Request(
            events,
            dated_by,
            start,
            end,
            given,
            exposure,
            inflation,
            rate_level,
            ignored,
            wanted.needs,
        )
    )
    assumptions = wanted.checked(scope.amounts, scope.hidden.threshold)
    for note in scope.notes:
        if note.kind == "totals":  # every figure would be wrong, so it cannot wait to be read
            warnings.warn(note, stacklevel=2)
    return _fitted(scope, assumptions)


def _fitted(
    scope: Scope, given: Assumptions, counts: Counts | None = None, like: SeverityFit | None = None
) -> Fit:
    """Estimate from what was decided. Another fit may lend its ``counts``, or its work on sizes."""
    request, moved, hidden = scope.request, scope.movement, scope.hidden
    counts = counts or Counts(FrequencyFit(scope.records, request.rate_level, request.ignored))
    correlation = Correlation(counts.timing, counts.pairs, moved)

    amounts = samples(scope.events, moved.amounts, hidden.weights)
    paid = scope.by_category(scope.paid)
    evidence = Evidence(amounts, counts.timing.rates, hidden.threshold, moved.errors, paid)
    sizes = SeverityFit(evidence.helped_by(like.evidence) if like else evidence, given)
    start, end = scope.periods.starts[0], scope.periods.end
    return Fit(start, end, hidden.threshold, scope, counts, correlation, sizes)


def adjustments_at(fit: Fit, level: float, window: float) -> pd.DataFrame:
    """``fit.adjustments``, with the value at risk at any level and window."""
    without = np.full(len(fit._rows), np.nan)
    for at, row in enumerate(fit._rows):
        if model := fit._without(row):
            with suppress(ValueError):  # it may be past the limits of the loss distribution
                without[at] = rough_var(model, level, window)
    return adjustment_table(fit._rows, without)


def interval_of(fit: Fit, level: float, window: float, rng: Any, draws: int) -> Array:
    """The total's ``var_low`` and ``var_high``, without the rest of ``fit.capital``."""
    return ends(total_draws(fit._drawn(draws, window, rng), level, window))


def capital_by_start(fit: Fit, name: str, level: float, window: float, rng: Any) -> pd.DataFrame:
    """The total's value at risk with a category's tail at each start, and that start's weight."""
    rows, amounts = [], fit._sizes.evidence.samples[name]
    for start, weight in fit._sizes.starts(name).items():
        tried = replace(fit, _sizes=fit._sizes.starting(name, start, FEW_DRAWS))
        drawn = total_draws(tried._drawn(START_DRAWS, window, rng), level, window)
        above = np.sum(amounts > start) if start > fit.threshold else len(amounts)
        rows.append((name, start, above, weight, np.median(drawn), *ends(drawn)))
    columns = ["category", "tail_from", "tail_events", "weight", "var", "var_low", "var_high"]
    return pd.DataFrame(rows, columns=columns)


def record_warnings(fit: Fit) -> tuple[Note, ...]:
    """Those on the record and its timing, which need no capital to be computed."""
    return *fit._scope.notes, *fit._on_timing, *fit._correlation.warnings()


def resolution(fit: Fit) -> str:
    """The period to which the dates were used."""
    return fit._scope.periods.resolution


def without_cap(fit: Fit) -> Model:
    return fit._uncapped


def exposures(fit: Fit, window: float) -> Array:
    """The mean exposure in each window of ``fit.totals``, as a multiple of the last."""
    _, exposure = cut(fit._counts.timing.bank.periods, window)
    return exposure[exposure > 0]
