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

from ..._base.finding import Finding
from ..._base.note import Note, say, worded
from ..._base.scenario import Scenario
from ..._base.text import figure, listed
from ..._base.validate import Array, non_negative, number, positive, whole
from ..._capital import checked_level
from ..._model import Model
from ..._reading import Losses
from ..dependence import MANY, Swings, as_matrix, finished
from ..record import (
    Policy,
    Request,
    checked_events,
    checked_policy,
    cut,
    observed_correlation,
    settle_record,
    totals,
)
from ..severity import Assumptions, Prior, SeverityFit, on_sizes
from .backtest import backtest
from .capital import Drawn, capital_table, ends, insure, total_draws
from .diagnostics import diagnostics
from .findings import on_assumptions, rough_var
from .forecast import Forecast, Futures
from .stages import Timing, evidence

MANY_DRAWS = 1000
FEW_DRAWS = 400
FEWEST_DRAWS = 40  # leave one beyond each end
START_DRAWS = 100  # for each point of the curve of capital against the start
LAWS = 4000  # that are drawn at a time, which bounds memory
REFITS = 12  # adjustments that get a figure
FEW_REFITS = 3  # the same, among many categories
FURTHEST = 50  # years that a forecast may reach
_WEAK = Prior()
_ADJUSTMENTS = {
    "kind": str,
    "categories": object,
    "date": "datetime64[us]",
    "size": float,
    "var_without": float,
    "action": str,
}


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
    _request: Request
    _policy: Policy
    _timing: Timing
    _swings: Swings
    _sizes: SeverityFit

    def __repr__(self) -> str:
        return (
            f"<Fit of {len(self.events):,} events from {self.start:%Y-%m-%d} to "
            f"{self.end:%Y-%m-%d}; categories: {len(self._sizes.names)}, "
            f"threshold: {figure(self.threshold)}, warnings: {len(self.warnings)}>"
        )

    @cached_property
    def model(self) -> Model:
        """One model of losses at or above the threshold, which stands for all those weighed.

        Its one-year 99.9% value at risk is close to their median.
        """
        counts = self._timing.counts.model.with_severities(self._sizes.laws)
        group = self._swings.modelled
        return Model(counts.categories, shocks=counts.shocks, swing=group.swing if group else None)

    @cached_property
    def warnings(self) -> tuple[Note, ...]:
        """Sentences on what was assumed and what is doubtful. Read them first.

        Each is text that also has a ``kind`` for programs to read, a ``subject``, the
        ``categories`` concerned (none for the whole bank), and an ``effect``: roughly the fraction
        by which it could move their losses.
        """
        found = [
            *self._on_record,
            *self._timing.counts.findings(),
            *on_sizes(self._sizes),
            *on_assumptions(self.model, self._sizes),
        ]
        return tuple(map(worded, found))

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
        self,
        level: float = 0.999,
        window: float = 1,
        rng: Any = 0,
        *,
        draws: int | None = None,
        deductible: float | Mapping[str, float] | None = None,
        limit: float | Mapping[str, float] | None = None,
    ) -> pd.DataFrame:
        """Capital over ``window`` years: a row a category, and the total last.

        ``expected_loss``, the value at risk ``var`` and the expected shortfall ``es`` are those of
        :attr:`model`, for each category alone and with any swing of its own. ``share`` is its part
        of the total's shortfall.
        The ``_low`` and ``_high`` columns hold 95% of ``draws`` from the posterior that also gives
        :meth:`draw`: by default 1,000, or 400 past 16 categories.

        With a ``deductible`` or a ``limit``, every figure is net of a policy on each loss; see
        :class:`~oprisk_lib.severity.insured`. A mapping insures only the categories that it names.
        """
        level = checked_level(level)
        window = positive("window", window)
        usual = MANY_DRAWS if len(self._sizes.names) <= MANY else FEW_DRAWS
        draws = usual if draws is None else whole("draws", draws, least=FEWEST_DRAWS)
        model = insure(self.model, deductible, limit)
        categories = model.categories.items()
        alone = (Model({name: x}, swing=self._swings.alone(name)) for name, x in categories)
        return capital_table(model, alone, self._drawn(draws, window, rng), level, window)

    def _drawn(self, draws: int, window: float, rng: Any) -> Iterator[Drawn]:
        rng = np.random.default_rng(rng)
        banks = self._sizes.banks.spread_over(draws, rng)
        step = LAWS // len(self._sizes.names)
        for part in (banks[at : at + step] for at in range(0, draws, step)):
            moments = self._timing.counts.draw_moments(len(part), window, rng)
            yield part, *moments, self._swings.draws(len(part), rng)

    def forecast(
        self, window: float = 1, level: float = 0.999, rng: Any = 0, *, ahead: float = 0
    ) -> pd.DataFrame:
        """The losses of the ``window`` years that start ``ahead`` years after the record.

        There is a row a category, and the total last. ``count`` and ``amount`` are medians. Their
        ``_low`` and ``_high`` hold 95% of outcomes, with the doubt about today's rates and about
        the fit. ``var`` is the value at risk of :meth:`capital`, given what the dates say of the
        rates today.

        A busy or quiet spell fades as the record says it does. A trend is held at its level of the
        last year, and widens the bands. Where a record ends so low that it may be unfinished, a
        warning says so, and the forecast is of the long-run rate.
        """
        window = number(
            "window", window, f"above 0 and at most {FURTHEST}", lambda x: 0 < x <= FURTHEST
        )
        ahead = number("ahead", ahead, f"from 0 to {FURTHEST}", lambda x: 0 <= x <= FURTHEST)
        level = checked_level(level)
        if names := unfinished(self):
            warnings.warn(
                f"the record of {listed(names)} ends far below its usual rate, so the forecast "
                'takes it for unfinished. If the fall is real, fit with rate_level="falling".',
                stacklevel=2,
            )
        return self._forecast.table(self.model, self._timing.counts, window, ahead, level, rng)

    @cached_property
    def _forecast(self) -> Forecast:
        timing = self._timing
        banks = self._sizes.banks
        return Forecast(timing.frequency, timing.counts.pairs, banks, self._swings, self._policy)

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
        """The ``corr`` of :meth:`correlation` as a matrix, which is positive definite.

        These are Pearson correlations of totals, and not the parameters of a Gaussian copula.
        If the pairs had to be moved to form a valid matrix, ``attrs["repaired"]`` says how far.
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
        table = self._timing.correlation.table(window, kappas).assign(observed=observed)
        table.insert(5, "of", of)
        return table

    def draw(self, rng: Any = None) -> Model:
        """Draw a model from all the uncertainty: laws, parameters, clustering, shocks and swing.

        ``rng`` is a seed or a NumPy generator.
        """
        rng = np.random.default_rng(rng)
        banks = self._sizes.banks
        counts = self._timing.counts.draw(rng)
        i = rng.integers(len(banks))
        laws = {name: banks.law(i, j) for j, name in enumerate(counts.categories)}
        categories = counts.with_severities(laws).categories
        return Model(categories, shocks=counts.shocks, swing=self._swings.draw(rng))

    def assuming(self, **changes: Any) -> "Fit":
        """The fit of the same losses with some of the :attr:`assumptions` changed.

        It gives what :func:`fit` would with this window and threshold, in less time:
        ``fit.assuming(max_loss=None)``.
        """
        if unknown := [name for name in changes if name not in self.assumptions]:
            raise ValueError(f"assuming can change {listed([*self.assumptions])}, got {unknown[0]}")
        wanted = replace(self._sizes.assumptions, **changes)
        checked = wanted.checked(self._timing.record.amounts(), self.threshold)
        return replace(self, _sizes=SeverityFit(self._sizes.evidence, checked))

    @property
    def assumptions(self) -> dict[str, Any]:
        """The ``family``, ``scenarios``, ``max_loss``, ``pooling``, ``prior`` and ``tail_from``."""
        return deepcopy(vars(self._sizes.assumptions))

    @property
    def events(self) -> pd.DataFrame:
        """The date, category and amount of each event used, restated for any ``inflation``."""
        return self._timing.record.events[["date", "category", "amount"]].copy()

    @property
    def years(self) -> pd.Series:
        """The total loss of each year on record, by its first day."""
        return self.totals().sum(axis=1).rename("amount")

    def totals(self, window: float = 1, of: str = "amounts") -> pd.DataFrame:
        """The ``"amounts"`` or ``"counts"`` of each window on record: a column a category.

        A window counts if three quarters of it were observed, and the dates can place a loss in it.
        """
        return totals(self._timing.record, window, of)

    @property
    def samples(self) -> dict[str, Array]:
        """The sorted amounts to which each category's law is fitted.

        They are those of :attr:`events`, unless sizes moved or inflation hid small losses.
        """
        return {name: x.copy() for name, x in self._sizes.evidence.samples.items()}

    @property
    def frequency(self) -> pd.DataFrame:
        """Each category's ``rate`` a year, ``tau`` in years and ``cluster_size`` (aτ), with
        a 95% interval in ``_low`` and ``_high``, and the ``p_value`` against Poisson.

        ``rate`` is the one that capital uses, and ``rate_basis`` says whether that is the average
        or last year's. A bound that the record does not give is 0 or ``inf``. ``trend``,
        ``season``, ``weekday`` and ``month_end`` say which patterns were shown, and ``ceased`` that
        the record ends in a gap of half a year or more.
        """
        return self._timing.counts.frequencies.copy()

    @property
    def shared_shocks(self) -> pd.DataFrame:
        """The ``c`` of each pair of clustered categories, with a 95% interval and a test of 0."""
        return self._timing.counts.shocks.copy()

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
        ``backtest``. That forecasts each year from the time before it, or each quarter if there
        would be fewer than five years. It uses no scenario.
        """
        timing = self._timing
        history = timing.record.counts.sum(axis=1).to_frame("observed")
        history["expected"] = sum(x.expected for x in timing.frequency.categories.values())
        return {
            "history": history,
            "size_by_year": timing.movement.by_year(),
            **diagnostics(timing.counts, np.random.default_rng(rng)),
            "backtest": backtest(timing.frequency, self._policy, self._sizes.assumptions),
        }

    @cached_property
    def _on_record(self) -> list[Finding]:
        timing = self._timing
        return [*timing.findings, *timing.movement.findings(self._policy), *self._swings.findings()]

    @cached_property
    def _refits(self) -> list[tuple[Finding, Model | None]]:
        """Each adjustment, and for the weightiest of them the model without it."""
        money = pd.Series(self._timing.movement.scores.money)
        rows = [x for x in self._on_record if x.adjustment]
        weights = [x.effect * money[[*(x.categories or money.index)]].sum() for x in rows]
        ranks = pd.Series(weights).rank(method="first", ascending=False)
        most = REFITS if len(money) <= MANY else FEW_REFITS
        pairs = zip(rows, ranks, strict=True)
        return [(x, self._without(x).model if rank <= most else None) for x, rank in pairs]

    def _without(self, row: Finding) -> "Fit":
        """Only the steps from the one that made the adjustment are repeated."""
        policy = replace(self._policy, row=row)
        timing = self._timing
        if row in timing.record.findings:
            timing = Timing(settle_record(self._request, policy), policy)
        elif row in timing.findings:
            timing = Timing(timing.record, policy, timing.movement)
        return _fitted(self._request, policy, timing, self._sizes.assumptions, self._sizes)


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

    Thin data get a simpler model. A trend or a gap takes 10 events, a jump or late reporting 20,
    and a season or a test for clustering 30. A trend or a season also takes two years.

    Example:
        >>> from oprisk_lib.notebook.simulated_bank import TAME
        >>> fit = op.fit(op.read_losses(TAME.file))
        >>> print(f"{fit.capital().at['Total', 'var']:.2g}")
        1.1e+07
        >>> print(f"{fit.forecast().at['Total', 'amount']:.1g}")
        6e+06
    """
    policy = checked_policy(rate_level, ignore)
    if threshold is not None:
        threshold = non_negative("threshold", threshold)
    events, dated_by = checked_events(losses)
    wanted = Assumptions(family, scenarios, max_loss, pooling, prior, tail_from)
    wanted = wanted.spelled(sorted(events["category"].unique()))
    exposure, inflation = deepcopy((exposure, inflation))  # they are read again for each refit
    request = Request(events, dated_by, start, end, threshold, exposure, inflation, wanted.needs)

    record = settle_record(request, policy)
    assumptions = wanted.checked(record.amounts(), record.threshold)
    for found in record.findings:
        if found.kind == "totals" and not found.case:  # it is too sure and too grave to wait
            warnings.warn(worded(found), stacklevel=2)
    return _fitted(request, policy, Timing(record, policy), assumptions)


def _fitted(
    request: Request,
    policy: Policy,
    timing: Timing,
    given: Assumptions,
    like: SeverityFit | None = None,
) -> Fit:
    """Another fit may lend its work on sizes."""
    swings = Swings(timing.movement, timing.correlation.sharing, policy)
    amounts = evidence(timing.frequency, timing.movement, swings, policy)
    sizes = SeverityFit(amounts.helped_by(like.evidence) if like else amounts, given)
    periods = timing.record.periods
    u = timing.record.threshold
    return Fit(periods.starts[0], periods.end, u, request, policy, timing, swings, sizes)


def adjustments_at(fit: Fit, level: float, window: float) -> pd.DataFrame:
    """``fit.adjustments``, with the value at risk at any level and window."""
    rows = []
    for found, model in fit._refits:
        row = found.facts | {"kind": found.kind, "categories": found.categories}
        row["action"] = say(found, "action")
        if model:
            with suppress(ValueError):  # it may be past the limits of the loss distribution
                row["var_without"] = rough_var(model, level, window)
        rows.append(row)
    return pd.DataFrame(rows, columns=[*_ADJUSTMENTS]).astype(_ADJUSTMENTS)


def interval_of(fit: Fit, level: float, window: float, rng: Any, draws: int) -> Array:
    """The total's ``var_low`` and ``var_high``, without the rest of ``fit.capital``."""
    return ends(total_draws(fit._drawn(draws, window, rng), level, window))


def capital_by_start(fit: Fit, name: str, level: float, window: float, rng: Any) -> pd.DataFrame:
    """The total's value at risk with a category's tail at each start, and that start's weight."""
    rows = []
    amounts = fit._sizes.evidence.samples[name]
    for start, weight in fit._sizes.starts(name).items():
        tried = replace(fit, _sizes=fit._sizes.starting(name, start, FEW_DRAWS))
        drawn = total_draws(tried._drawn(START_DRAWS, window, rng), level, window)
        above = np.sum(amounts > start) if start > fit.threshold else len(amounts)
        rows.append((name, start, above, weight, np.median(drawn), *ends(drawn)))
    columns = ["category", "tail_from", "tail_events", "weight", "var", "var_low", "var_high"]
    return pd.DataFrame(rows, columns=columns)


def futures(fit: Fit, window: float, ahead: float, rng: Any) -> Futures:
    """The simulated windows behind ``fit.forecast``."""
    return fit._forecast.simulate(window, ahead, rng)


def unfinished(fit: Fit) -> list[str]:
    """The categories whose forecast does not trust the end of the record."""
    return [name for name, x in fit._forecast.outlooks.items() if x.unfinished]


def record_findings(fit: Fit) -> list[Finding]:
    """Those on the record and its timing, which need no capital to be computed."""
    return fit._timing.findings


def resolution(fit: Fit) -> str:
    """The period to which the dates were used."""
    return fit._timing.record.periods.resolution


def exposures(fit: Fit, window: float) -> Array:
    """The mean exposure in each window of ``fit.totals``, as a multiple of the last."""
    _, exposure = cut(fit._timing.record.bank.periods, window)
    return exposure[exposure > 0]
