"""Choose a severity for one category's amounts, and say what is doubtful about it."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd

from .._validate import Array, non_negative
from ..severity import Severity
from .likelihood import Sample
from .severity_families import (
    FITTED,
    NO_MAXIMUM,
    NOT_CONVERGED,
    TOO_FEW,
    Candidate,
    figure,
    fit_constant,
    fit_families,
    fit_restrained,
    fit_spliced,
)

RESTRAINED, CONSTANT = "restrained lognormal", "constant"
PARAMETERS = {
    "lognormal": 2,
    "weibull": 2,
    "gamma": 2,
    "gpd": 2,
    "burr": 3,
    "pareto": 1,
    "spliced": 5,
}
FEWEST, FEWEST_FOR_BURR, FEWEST_FOR_SPLICE, FEWEST_FOR_PARETO = 20, 50, 100, 100
FEWEST_FOR_CONSTANT = 5
STRONG = 6  # a difference in BIC that rules a law out
CREDIBLE = 10  # a fitted mean beyond this multiple of the observed one needs strong evidence
DOUBTFUL, POOR = 1.3, 2.5  # of the Anderson-Darling statistic
_COLUMNS = ["parameters", "log_likelihood", "delta_bic", "status", "anderson_darling", "verdict"]
_NAMES = {"weibull": "Weibull", "gpd": "GPD", "burr": "Burr", "pareto": "Pareto"}


@dataclass(frozen=True, eq=False)
class SeverityFit:
    """The law of a loss at or above ``threshold``, and its rivals.

    Attributes:
        severity: The chosen law, already truncated.
        family: Its row in ``table``.
        table: A row a family, the chosen one first and the rest by BIC. ``delta_bic`` is measured
            from the lowest. Only a row whose ``status`` is "fitted" has numbers.
        candidates: The law of each fitted row, in the same order.
        warnings: Sentences that begin in lower case, to follow a category's name and a colon.
        amounts: The amounts, sorted.
    """

    severity: Severity
    family: str
    table: pd.DataFrame
    candidates: Mapping[str, Severity]
    warnings: tuple[str, ...]
    threshold: float
    amounts: Array = field(repr=False)
    _draw: Callable[[np.random.Generator], Severity] = field(repr=False)

    def draw(self, rng: Any = None) -> Severity:
        """Draw a law of the chosen family from the uncertainty in its parameters."""
        return self._draw(np.random.default_rng(rng))

    def row(self) -> dict[str, Any]:
        chosen = self.table.loc[self.family]
        return {
            "events": len(self.amounts),
            "family": self.family,
            "parameters": chosen["parameters"],
            "mean": self.severity.mean(),
            "sd": math.sqrt(self.severity.var()),
            "observed_mean": self.amounts.mean(),
            "largest": self.amounts[-1],
            "anderson_darling": chosen["anderson_darling"],
            "verdict": chosen["verdict"],
        }


def check_family(family: Any) -> None:
    if family is not None and not (isinstance(family, str) and family in PARAMETERS):
        allowed = ", ".join(map(repr, PARAMETERS))
        raise ValueError(f"family must be None or one of {allowed}, got {family!r}")


def fit_severity(
    amounts: Any, threshold: float = 0, *, family: str | None = None, sigma: float | None = None
) -> SeverityFit:
    """Fit every family by maximum likelihood, left-truncated at ``threshold``, and choose by BIC.

    A law with an infinite or far-fetched mean gives way to the best rival without one, unless it
    leads that rival by 6 or more. Below 50 losses any law must lead the lognormal by as much.

    Args:
        family: The family to use wherever it can be fitted.
        sigma: The lognormal σ of comparable losses, for a thin sample to lean on.
    """
    check_family(family)
    u, x = non_negative("threshold", threshold), np.sort(np.asarray(amounts, dtype=float).ravel())
    if not len(x) or len(bad := x[~((x > 0) & (x >= u) & (x < np.inf))]):
        raise ValueError(
            f"amounts must be finite, above 0 and at least the threshold ({u!r}), "
            f"got {bad[0] if len(x) else 'none'}"
        )
    found = _candidates(x, u, family, sigma)
    laws = {name: c.law for name, c in found.items() if c.law}
    table = pd.DataFrame([_row(name, c, x) for name, c in found.items()], list(found), _COLUMNS)
    table["delta_bic"] -= table["delta_bic"].min()
    ranked = list(table["delta_bic"].round(4).sort_values(kind="stable").index)
    close = [name for name in ranked if table.at[name, "delta_bic"] < STRONG]
    credible = [name for name in close if laws[name].mean() < CREDIBLE * x.mean()]
    if len(x) < FEWEST_FOR_BURR and "lognormal" in credible:
        credible = [
            "lognormal"
        ]  # small leads are luck, and among many categories the heaviest wins
    chosen = family if family in laws else (credible or close or list(laws))[0]
    table = table.loc[[chosen, *(name for name in ranked if name != chosen)]].rename_axis("family")
    laws = {name: laws[name] for name in table.index if name in laws}

    warnings = [*_on_choice(table, len(x), family, bool(sigma))]
    if chosen != CONSTANT:
        warnings += [
            *_on_tail(table, laws, x, family == chosen),
            *_on_fit(table, laws[chosen], x, u),
        ]
    draw = found[chosen].draw
    assert draw
    return SeverityFit(
        laws[chosen], chosen, table, MappingProxyType(laws), tuple(warnings), u, x, draw
    )


def _candidates(
    x: Array, u: float, family: str | None, sigma: float | None
) -> dict[str, Candidate]:
    sample, n = Sample.of(x), len(x)
    varied = sample.spread > 1e-6
    found = {name: Candidate(TOO_FEW) for name in PARAMETERS if u or name != "pareto"}
    if not varied and (n >= FEWEST_FOR_CONSTANT or not sigma):
        found = dict.fromkeys(found, Candidate(NO_MAXIMUM))
        return found | {CONSTANT: fit_constant(sample)}
    if varied and n > 3:
        found |= fit_families(sample, u, n >= FEWEST_FOR_BURR or family == "burr")
    if n >= FEWEST_FOR_SPLICE:
        found["spliced"] = fit_spliced(x, u)
    if u and n < FEWEST_FOR_PARETO and found["lognormal"].law and family != "pareto":
        found["pareto"] = Candidate(TOO_FEW)  # it would win only by having fewer parameters
    if n < FEWEST:
        found |= {name: Candidate(TOO_FEW) for name, c in found.items() if c.law and name != family}
    if not any(c.law for c in found.values()):
        found[RESTRAINED] = fit_restrained(sample, u, sigma or float(np.log(x).std(ddof=1)))
    return found


def _row(name: str, candidate: Candidate, x: Array) -> tuple[Any, ...]:
    if not candidate.law or name == CONSTANT:
        return candidate.parameters, np.nan, np.nan, candidate.status, np.nan, "not tested"
    value = float(candidate.law.logpdf(x).sum())
    bic = PARAMETERS.get(name, 2) * math.log(len(x)) - 2 * value
    distance = anderson_darling(candidate.law, x) if len(x) >= FEWEST else np.nan
    verdict = "poor" if distance > POOR else "doubtful" if distance > DOUBTFUL else "adequate"
    verdict = verdict if len(x) >= FEWEST else "not tested"
    return candidate.parameters, value, bic, FITTED, distance, verdict


def anderson_darling(law: Severity, x: Array) -> float:
    """A² for sorted amounts.

    Amounts on the threshold would make it infinite, so they are spread over the probability that
    lies below the next amount, up to 5%.
    """
    n, logsf = len(x), law.logsf(x)
    cdf = -np.expm1(logsf)
    if on := int(np.searchsorted(cdf, 1e-10)):
        cdf[:on] = np.clip(cdf[min(on, n - 1)], 1e-10, 0.05) * np.arange(1, on + 1) / (on + 1)
        logsf[:on] = np.log1p(-cdf[:on])
    return float(-n - np.mean((2 * np.arange(n) + 1) * (np.log(cdf) + logsf[::-1])))


def law_name(family: str) -> str:
    return _NAMES.get(family, family)


def _on_choice(table: pd.DataFrame, n: int, family: str | None, borrowed: bool) -> Iterator[str]:
    chosen, status = table.index[0], table["status"]
    losses = "only 1 loss" if n == 1 else f"only {n} losses"
    if chosen == CONSTANT:
        yield (
            f"{'there is only 1 loss' if n == 1 else 'every loss has the same amount'}, so that "
            "amount is taken as certain. Capital allows for no larger loss."
        )
        return
    if chosen == RESTRAINED and n < FEWEST:
        source = "that of the other categories" if borrowed else "the spread observed"
        yield (
            f"with {losses} the tail cannot be estimated. A lognormal is assumed, with its spread "
            f"held near {source}, so capital here is more assumption than measurement."
        )
    elif chosen == RESTRAINED:
        yield "no family could be fitted, so a lognormal with about the observed spread is assumed."
    elif n < FEWEST_FOR_BURR:
        yield f"with fewer than {FEWEST_FOR_BURR} losses, the severity's tail is poorly known."
    if family and family != chosen:
        why = status.get(family, "it needs a threshold above 0")
        yield (
            f"the {law_name(family)} law that was asked for cannot be fitted ({why}), so the "
            f"{law_name(chosen)} law is used."
        )
    elif family and table.at[family, "delta_bic"] > STRONG:
        best = table["delta_bic"].idxmin()
        yield f"the {law_name(family)} law was asked for, but the {law_name(best)} law fits better."
    if status["lognormal"] == NO_MAXIMUM:
        yield (
            "the lognormal likelihood has no maximum. The amounts are at least as spread out as a "
            "power law's, so no lognormal fits them best."
        )
    if failed := [law_name(name) for name in status.index[status == NOT_CONVERGED]]:
        yield f"the fit did not converge for these laws, which were left out: {', '.join(failed)}."


def _on_tail(
    table: pd.DataFrame, laws: Mapping[str, Severity], x: Array, forced: bool
) -> Iterator[str]:
    chosen = table.index[0]
    law = laws[chosen]
    if math.isinf(law.mean()):
        yield (
            "the fitted severity has an infinite mean. Expected loss, expected shortfall, variance "
            "and correlation do not exist. Value at risk does, but it rests on losses far beyond "
            "any seen, and pooling with other categories may not reduce it."
        )
    elif math.isinf(law.var()):
        yield (
            "the fitted severity has an infinite variance, so the variance and correlation of "
            "losses do not exist. Value at risk and expected shortfall do."
        )
    if 2 * x.mean() < law.mean() < math.inf:
        yield (
            f"the fitted mean loss is {_times(law.mean() / x.mean())} the observed one, because "
            "it counts losses larger than any seen. Expected loss and shortfall depend on them."
        )
    delta = table["delta_bic"]
    ratios = {name: laws[name].isf(1e-3) / law.isf(1e-3) for name in laws if delta[name] < STRONG}
    if not ratios:
        return
    heavy, light = max(ratios, key=ratios.__getitem__), min(ratios, key=ratios.__getitem__)
    best = min(ratios, key=delta.__getitem__)
    if not forced and delta[chosen] > 1e-3 and laws[best].mean() >= CREDIBLE * x.mean():
        mean = "an infinite mean" if math.isinf(laws[best].mean()) else "a mean far above that seen"
        yield (
            f"the {law_name(best)} law fits a little better than the {law_name(chosen)} law used, "
            f"but has {mean}, which is accepted only on strong evidence. Its 1-in-1,000 loss is "
            f"{_times(ratios[best])} as large."
        )
    elif ratios[heavy] > 2:
        endless = math.isinf(laws[heavy].mean()) and law.mean() < math.inf
        yield (
            f"the data do not settle the tail. The {law_name(heavy)} law is not ruled out, and its "
            f"1-in-1,000 loss is {_times(ratios[heavy])} that of the {law_name(chosen)} law used"
            f"{'; its mean is infinite' if endless else ''}."
        )
    elif ratios[light] < 1 / 2:
        yield (
            f"the data do not settle the tail. The 1-in-1,000 loss of the {law_name(chosen)} law "
            f"used is {_times(1 / ratios[light])} that of the {law_name(light)} law, which is not "
            "ruled out."
        )


def _on_fit(table: pd.DataFrame, law: Severity, x: Array, u: float) -> Iterator[str]:
    n, name, cdf = len(x), law_name(table.index[0]), law.cdf(x)
    if table["verdict"].iloc[0] == "poor":
        gap = np.abs(cdf - (np.arange(n) + 0.5) / n).max() + 0.5 / n
        yield (
            f"the {name} law fits poorly. The shares of losses below a given amount, observed and "
            f"fitted, differ by up to {100 * gap:.2g} percentage points."
        )
    if (none_larger := cdf[-1] ** n) > 0.99:
        yield (
            f"the largest loss, {figure(x[-1])}, is too large for the {name} law, which gives it "
            "less than a 1% chance in a history like this. Capital may be understated."
        )
    elif none_larger < 0.01 and n >= FEWEST:
        yield (
            f"the {name} law expects {n * (1 - cdf[-1]):,.0f} losses above the largest seen, "
            f"{figure(x[-1])}. Capital may be overstated, or the amounts capped."
        )
    if n >= 5 and (share := x[-1] / x.sum()) > max(1 / 2, 4 / n):
        yield f"one loss, of {figure(x[-1])}, makes up {share:.0%} of the amount lost. Check it."
    if n * cdf[0] > 7 and x[0] > 1.25 * u:
        yield (
            f"no loss is below {figure(x[0])}, where the fit expects {n * cdf[0]:,.0f}. If smaller "
            "losses were not collected, give that amount as the threshold."
        )
    values, counts = np.unique(x, return_counts=True)
    if counts.max() >= max(5, n / 10):
        yield (
            f"{counts.max():,} of the {n:,} losses are exactly {figure(values[counts.argmax()])}, "
            "which no smooth law can follow. The amount may be a default or a limit."
        )


def _times(ratio: float) -> str:
    return "over 1,000 times" if ratio > 1000 else f"{figure(float(f'{ratio:.2g}'))} times"
