# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # What ten years can tell
#
# {doc}`Chapter 4 </chapters/04_two_series_covariance>` found the correlation between two categories
# when the model is known. A bank does not know the model. It has a record of its losses, perhaps ten
# years long, and must *estimate* the yearly correlation from that.
#
# How good can the estimate be? The question is in the title of {cite:t}`brown2023`, and their paper
# leaves it open. We answer it with an imaginary bank, so that we know the truth and can let the same
# years happen many times over.

# %% mystnb={"code_prompt_show": "Show the parameters", "code_prompt_hide": "Hide the parameters"} tags=["parameters", "hide-input"]
seed = 0
scale = "quick"  # or "paper"
years = 10  # the length of the record, from 5 to 50 whole years
memory = 1.3  # years over which a shock to fraud fades; errors keep in proportion
cluster = 1.95  # fraud losses from one shock, on average; errors keep in proportion
c = 0.8  # the part of fraud's shocks that also hit errors, from 0 to 1

# %% mystnb={"code_prompt_show": "Show the set-up", "code_prompt_hide": "Hide the set-up"} tags=["hide-input"]
import warnings
from collections.abc import Callable
from itertools import product

import numpy as np
import oprisk_lib as op
import pandas as pd
import sympy as sp
from matplotlib.ticker import PercentFormatter
from oprisk_lib.notebook import (
    Run,
    checks,
    page,
    plots,
    require_correlation,
    require_positive,
)
from oprisk_lib.notebook.simulated_bank import like_orx
from scipy import special, stats

run = Run(seed, scale)
require_positive(years=years, memory=memory, cluster=cluster)
require_correlation(c=c)
if years not in range(5, 51):
    raise ValueError(f"years must be a whole number from 5 to 50, got {years}")
if c < 0:
    raise ValueError(
        f"c must be from 0 to 1, as the formulas here are for shared shocks, got {c}"
    )
if cluster < 0.1:
    raise ValueError(f"cluster must be at least 0.1, to give losses to fit, got {cluster}")
years = int(years)
at_defaults = (years, memory, cluster, c) == (10, 1.3, 1.95, 0.8)


def yearly(model: op.Model) -> float:
    return model.corr(1).iloc[0, 1]


def records(model: op.Model, many: int, bins: int, window: float, label: str) -> np.ndarray:
    """Totals in windows, cut from one long history. The axes are record, time and category."""
    totals = op.simulate(model, (many * bins + 0.5) * window, window, run.rng(label))
    return totals.to_numpy().reshape(many, bins, 2)


def measured(totals: np.ndarray) -> np.ndarray:
    """Each record's sample correlation."""
    return stats.pearsonr(totals[..., 0], totals[..., 1], axis=1).statistic


def spread(estimates: np.ndarray) -> checks.Estimate:
    """The standard deviation of some estimates, with its own standard error."""
    variance, error = checks.variance(estimates)
    return checks.Estimate(np.sqrt(variance), error / (2 * np.sqrt(variance)))


def about(length: float) -> str:
    """A number of years, in words or to two digits."""
    if length < 1:
        return "under 1"
    return f"{float(f'{length:.2g}'):,g}" if length < 1e6 else "over a million"


# %% [markdown]
# (where-it-matters)=
# ## Where it matters, it can be measured
#
# Start with what is at stake. A correlation moves capital when it is strong, and a strong correlation is easy to
# see. To test that, take nine of {doc}`chapter 6 </chapters/06_capital>`'s banks, and give each many records of {glue:text}`years`
# years. From each record we take the plain correlations of the yearly totals, and feed them to the copula. The categories' own
# laws are taken as known.

# %% tags=["hide-input", "remove-output"]
SCORES, WIDER = np.linspace(-8, 8, 8001), 1.5
# Normal draws that are spread wider reach the bad years more often. Weights undo that.
normal = WIDER * stats.qmc.MultivariateNormalQMC(np.zeros(7), rng=run.rng("copula")).random(
    1 << 15
)
odds = WIDER**7 * np.exp(-np.sum(normal**2, axis=1) * (1 - WIDER**-2) / 2)


def copula(bank: op.Model, exact: float) -> Callable[[np.ndarray], np.ndarray]:
    """A function from a matrix of correlations to the year's total at each normal draw."""
    x = np.geomspace(exact / 1e4, 2 * exact, 500)
    laws = (op.loss_distribution(k, rtol=1e-2) for k in bank.categories.values())
    scores = (special.ndtri(law.cdf(x).clip(1e-12, 1 - 1e-12)) for law in laws)
    amounts = [np.interp(SCORES, z, x) for z in scores]

    def totals(matrix: np.ndarray) -> np.ndarray:
        sizes, axes = np.linalg.eigh(matrix)
        z = axes * np.sqrt(sizes.clip(0)) @ axes.T @ normal.T
        places = np.rint((z.clip(-8, 8) + 8) * 500).astype(int)
        return sum(map(np.take, amounts, places))

    return totals


def capital(totals: np.ndarray) -> float:
    worst = np.argpartition(-totals, len(totals) // 4)[: len(totals) // 4]
    worst = worst[np.argsort(-totals[worst])]
    return np.interp(0.001, odds[worst].cumsum() / len(odds), totals[worst])


tails, gaps = {"light": 0.5, "middling": 1.25, "heavy": 2}, {}
for clustering, (tail, sigma) in product([0.1, 1, 10], tails.items()):
    bank = like_orx(sigma, clustering)
    known = op.shortcuts(bank, rtol=1e-3, draws=1 << 14, rng=run.rng("known")).capital
    exact, ideal = known["Exact model"], known["Copula, yearly correlation"]
    joined = copula(bank, exact)
    apart = joined(np.eye(7))
    checks.require(checks.mean(odds * (apart > known["Independent categories"])), 0.001)
    checks.refute(checks.mean(odds * (apart > exact)), 0.001, when=sigma == 0.5)

    # Each record is set beside the true matrix on the same draws, so that their luck cancels.
    many = run.size(quick=50, paper=500)
    seen = op.simulate(bank, many * years, rng=run.rng("records")).to_numpy()
    matrices = np.array([np.corrcoef(x.T) for x in np.split(seen, many)])
    found = [capital(joined(x)) for x in matrices]
    found = np.array(found) / capital(joined(bank.corr(1).to_numpy())) * ideal / exact - 1
    daily = known["Copula, daily correlation"] / exact - 1
    gaps[clustering, tail] = daily, *np.quantile(found, [0.1, 0.5, 0.9])
gaps = pd.DataFrame(gaps, ["daily", "low", "median", "high"]).T
if at_defaults:  # as the caption and the text say
    costliest = gaps.nsmallest(3, "daily")
    assert (costliest["low"] > costliest["daily"]).all()
    assert (gaps.xs("heavy", level=1)["median"] > 0).all()

fig, axes = plots.panels(1, 3, height=3.2, sharey=True)
for ax, (clustering, rows) in zip(axes, gaps.groupby(level=0), strict=True):
    ax.axhline(0, color=plots.EXACT, lw=0.8)
    ax.vlines([*tails], rows.low, rows.high, plots.LARGE, lw=7, alpha=0.45)
    ax.plot(
        [*tails],
        rows["median"],
        "o",
        color=plots.LARGE,
        ms=7,
        label=f"{years} yearly totals",
    )
    ax.plot(
        [*tails], rows.daily, "D", color=plots.SMALL, ms=5, label="true daily correlations"
    )
    ax.set(title=f"Clustering × {clustering:g}", xlabel="tail", xlim=(-0.5, 2.5))
axes[0].set_ylabel("gap to the exact capital")
axes[0].yaxis.set_major_formatter(PercentFormatter(1, 0))
axes[0].legend(loc="upper left")
page.figure("where-it-matters", fig)
print((100 * gaps).round().astype(int).to_csv(lineterminator="\n"))

page.quote(**{f"light_{k}": (x, "+.0%") for k, x in gaps.loc[1, "light"].items()})
page.quote(worst_daily=(-gaps.daily.min(), ".0%"), worst_low=(-gaps.low.min(), ".0%"))
page.quote(most_high=(gaps["median"].max(), ".0%"))
page.quote(bank_records=many)

# %% [markdown]
# ```{glue:figure} where-it-matters
# :name: fig-where-it-matters
# :alt: For nine banks, the gap to the exact capital from daily correlations and from a few yearly totals.
#
# **Where daily correlations cost most, a few yearly totals are enough.** Dots are the median of {glue:text}`bank_records` records, and bars hold the
# middle 80%. Clustering is a multiple of ORX's, and the tails are lognormal with σ = 0.5, 1.25 and 2. Capital is at 99.9%.
# ```
#
# Look at the middle panel's light tail. Daily correlations miss its capital by {glue:text}`light_daily`. The yearly
# totals mostly miss by {glue:text}`light_low` to {glue:text}`light_high`.
#
# Over all nine banks, daily correlations fall short by up to {glue:text}`worst_daily`. The yearly totals fall
# short by {glue:text}`worst_low` at most, in nine records out of ten.
#
# With heavier tails the yearly totals err on the safe side, typically by up to {glue:text}`most_high`. A few years
# seldom hold one of the giant losses that weaken a correlation, so they make it look too strong.
#
# ## A weak correlation is another matter
#
# Now take chapter 4's two categories, fraud and errors.
#
# ```{glue:figure} ten-years
# :name: fig-ten-years
# :alt: Three scatter plots of yearly totals, and a wide histogram of the correlations measured from such plots.
#
# **The same bank can show very different correlations.** Above are three records of
# {glue:text}`pair_name` of categories, with a dot for each year. Below are many such records. The true
# correlation is {glue:text}`truth`, but {glue:text}`negative` of the estimates are negative.
# ```
#
# For contrast we also follow a *faster* pair. It has as many
# losses and the same clusters, but its memory is fifty times shorter.


# %% mystnb={"code_prompt_show": "Show the two pairs", "code_prompt_hide": "Hide the two pairs"} tags=["hide-input"]
def pair(memory: float, cluster: float, c: float, shocks: float = 1) -> op.Model:
    a, stretch = cluster / memory, memory / 1.3
    fraud = op.ShotNoise(a, memory, gamma=30 * shocks)
    errors = op.ShotNoise(a * 2 / 1.5, 0.75 * stretch, gamma=40 * shocks)
    categories = {
        "fraud": op.Category(fraud, op.severity.gpd(k=0.15, sigma=50)),
        "errors": op.Category(errors, op.severity.weibull(a=5, b=0.4)),
    }
    return op.Model(categories, c=c)


papers = pair(1.3, 1.95, 0.8)  # the paper's own pair
model, faster = pair(memory, cluster, c), pair(memory / 50, cluster, c)

# %% tags=["hide-input", "remove-output"]
name = "The paper's pair" if (memory, cluster, c) == (1.3, 1.95, 0.8) else "This run's pair"
both = {name: model, "The faster pair": faster}

totals = records(model, run.size(quick=40_000, paper=400_000) // years, years, 1, "years")
found, truth = measured(totals), yearly(model)

fig, axes = plots.mosaic("abc;ddd", height=4.4, height_ratios=[1.1, 1])
examples = np.argsort(found)[(np.array([0.1, 0.5, 0.9]) * len(found)).astype(int)]
for key, i in zip("abc", examples, strict=True):
    axes[key].plot(*totals[i].T, "o", color=plots.LARGE, ms=5)
    axes[key].set(title=f"Measured: {found[i]:.2f}".replace("-", "−"))
    axes[key].set(xlim=(0, 1.1 * totals[examples, :, 0].max()), xlabel="fraud in a year")
    axes[key].set(ylim=(0, 1.1 * totals[examples, :, 1].max()))
    plots.compact(axes[key].xaxis)
    plots.compact(axes[key].yaxis)
axes["a"].set_ylabel("errors in a year")
heights, *_ = axes["d"].hist(found, 50, range=(-1, 1), color=plots.LARGE, rwidth=0.9)
axes["d"].axvline(truth, color=plots.EXACT)
plots.label(axes["d"], truth, 1.12 * heights.max(), f"the truth, {truth:.2f}", plots.EXACT)
axes["d"].set(xlim=(-1, 1), ylim=(0, 1.22 * heights.max()), ylabel="records")
axes["d"].set_xlabel(f"correlation measured from {years} yearly totals")
page.figure("ten-years", fig)
page.quote(years=years, truth=(truth, ".2f"), pair_name=name.lower())
page.quote(negative=(np.mean(found < 0), ".0%"))

# %% [markdown]
# The standard deviation of the histogram in {numref}`fig-ten-years` is the estimate's *standard error*. It shrinks as the record
# grows, so we can ask how long a record we need. Write $\rho$ for the true correlation of the yearly
# amounts, and $Y$ for the years on record.
#
# (years-needed)=
# ```{admonition} The years needed
# The **years needed** are the $Y$ at which the standard error falls to $\rho/4$. About 19 estimates in
# 20 then lie within two standard errors, between half the truth and one and a half times the truth.
# ```
#
# That is a modest aim. We try four ways to get there.
#
# (yearly-amounts)=
# ## From yearly amounts
#
# Measure each year's total from its mean, in standard deviations. The sample correlation is then the
# average of $Y$ products, fraud's value times errors' value. If the correlation is weak, each product
# has a variance near 1, so
#
# $$
# \text{standard error} \approx 1/\sqrt{Y} .
# $$ (eq-yearly-error)
#
# The years needed are therefore about $16/\rho^2$. The paper's pair has $\rho$ = {glue:text}`papers_corr`,
# and needs **{glue:text}`needed_totals` years**. The two costliest categories of the light-tailed ORX bank need only {glue:text}`leading_years`.
#
# (yearly-counts)=
# ## From yearly counts
#
# A year's amount varies for two reasons: how many losses came, and how large they happened to be. Only the
# number is shared between categories, so the sizes add nothing but noise. We can leave that noise out.
# Measure the correlation $r$ of the yearly *counts*, and then convert it to amounts with
# {ref}`chapter 4's factors <dilution>`, $\rho = \eta_1\eta_2\,r$. We call this *diluting* it.


# %%
sizes = [x.severity for x in papers.categories.values()]
kappa = np.array([x.moment(2) / x.mean() ** 2 for x in sizes])  # the tail weights


def diluted(counts: np.ndarray) -> np.ndarray:
    """Each record's correlation of amounts, from its yearly counts."""
    variance, mean = counts.var(axis=1, ddof=1), counts.mean(axis=1)
    eta = np.sqrt(variance / (variance + (kappa - 1) * mean))
    return measured(counts) * eta.prod(axis=1)


# %% [markdown]
# Now $\rho$ is known to within a quarter of its value as soon as $r$ is, and $r$ has the standard error $1/\sqrt Y$. So
#
# $$
# \text{years needed} \approx 16/r^2 .
# $$ (eq-years-from-counts)
#
# The paper's pair has $r$ = {glue:text}`papers_counts`, which gives {glue:text}`counts_rule` years. A fuller formula, which
# allows for memory {cite:p}`bartlett1946`, gives **{glue:text}`needed_counts` years**. We have assumed that the laws of size are
# known, and that sizes are independent of the counts and of each other.


# %% mystnb={"code_prompt_show": "Checked: both standard errors, on simulated centuries", "code_prompt_hide": "Hide the check"} tags=["hide-cell"]
def error_from_years(model: op.Model, extra: np.ndarray, years: float) -> float:
    """The standard error of C₁₂ / √((C₁₁ + extra₁)(C₂₂ + extra₂)), for a sample covariance C.

    With the slopes A of that in C, and Γ(h) the covariance of years that are h apart,
    Bartlett's formula gives it the variance 2 Σ tr(A Γ(h) A Γ(h)ᵀ) / Y over all h.
    """
    C = model.cov(1).to_numpy()
    V = np.diag(C) + extra
    A = (1 - np.eye(2) - np.diag(C[0, 1] / V)) / (2 * np.sqrt(V.prod()))
    tau = np.array([[x.frequency.tau] for x in model.categories.values()])
    mu = np.array([x.severity.mean() for x in model.categories.values()])
    next_year = np.outer(mu, mu) * model.intensity_cov(0).to_numpy()
    next_year *= (tau * np.expm1(-1 / tau)) ** 2
    later = next_year * np.exp(-np.arange(20 * tau.max())[:, None, None] / tau)
    each = [np.trace(A @ G @ A @ G.T) for G in (C, *later)]
    return np.sqrt(2 * (2 * sum(each) - each[0]) / years)


def error_from_totals(model: op.Model, years: float = 1) -> float:
    return error_from_years(model, np.zeros(2), years)


def error_from_counts(model: op.Model, years: float = 1) -> float:
    counts = model.counts()
    return error_from_years(counts, (kappa - 1) * counts.mean().to_numpy(), years)


def needed(error_of: Callable[[op.Model], float], model: op.Model) -> float:
    """The years at which an error that falls like 1/√Y is a quarter of the correlation."""
    return (4 * error_of(model) / yearly(model)) ** 2 if yearly(model) else np.inf


lasting, strong = pair(3, 50, 0).counts(), pair(0.02, 20, 0.8).counts()
trials = {
    "Amounts of the paper's pair": (papers, 800, 100),
    "Long memory": (lasting, 1000, 500),
    "Strong correlation": (strong, 500, 100),
}
rows = {
    key: (spread(measured(records(x, many, length, 1, key))), error_from_totals(x, length))
    for key, (x, many, length) in trials.items()
}
checks.refute(rows["Long memory"][0], np.sqrt(1 / 500))
checks.refute(rows["Strong correlation"][0], np.sqrt(1 / 100))

length = round(needed(error_from_counts, papers))
from_counts = diluted(records(papers.counts(), 1000, length, 1, "counts"))
rows["Its diluted counts"] = spread(from_counts), yearly(papers) / 4
checks.refute(spread(from_counts), yearly(papers) / 4 * np.sqrt(2))  # with half the years
page.quote(
    papers_corr=(yearly(papers), ".3f"), papers_counts=(yearly(papers.counts()), ".2f")
)
light = like_orx(0.5).categories
leading = op.Model({k: light[k] for k in ("CPBP", "EDPM")}, c=1)
page.quote(leading_years=(needed(error_from_totals, leading), about))
page.quote(counts_rule=(16 / yearly(papers.counts()) ** 2, about))
page.quote(
    needed_totals=(needed(error_from_totals, papers), about), needed_counts=(length, about)
)
checks.compare(rows)

# %% [markdown]
# ## From daily totals
#
# The same record holds 365 times as many days as years, and the correlation of daily totals has a
# standard error of only about $1/\sqrt{365\,Y}$. But it estimates the *daily* correlation. A shared
# shock causes its fraud on one day and its errors on another, and a comparison of each day with itself
# misses that. This is the Epps effect again.
#
# The repair is to add up the covariances at all lags $t$ up to the window $T$, each with the weight
# $1 - |t|/T$. That is the same as correlating *moving* totals, one for each day on which a window can
# start. But every lag brings its own noise, so the variance of the estimate adds up the squares of the
# weights.

# %%
T, t, Y = sp.symbols("T t Y", positive=True)
variance_moving = 2 * sp.integrate((1 - t / T) ** 2, (t, 0, T)) / Y


# %% mystnb={"code_prompt_show": "Show the check", "code_prompt_hide": "Hide the check"} tags=["hide-input"]
def moving(totals: np.ndarray, bins: int) -> np.ndarray:
    """Each record's correlation of moving totals, each of which spans so many bins."""
    running = np.pad(totals, [(0, 0), (1, 0), (0, 0)]).cumsum(axis=1)
    return measured(running[:, bins:] - running[:, :-bins])


steady = {k: op.Category(op.Poisson(50), x.severity) for k, x in papers.categories.items()}
estimate = spread(
    moving(records(op.Model(steady).counts(), 1000, 2400, 1 / 24, "lags"), 24)
)
checks.require(estimate, float(sp.sqrt(variance_moving).subs({T: 1, Y: 100})))
checks.refute(estimate, np.sqrt(1 / 100))  # windows that do not overlap
page.equation(r"\text{variance}", page.tidy(variance_moving, lambda: 2 * T / (3 * Y)))

# %% [markdown]
# At $T = 1$ this is two thirds of the $1/Y$ of plain yearly totals. All those days save only a third
# of the years. A shorter window has less noise, but leaves out the longer lags, and with them a part of
# the correlation. Whether that is a good trade depends on the memory.

# %% tags=["hide-input", "remove-output"]
days = np.array([1, 3, 7, 14, 30, 61, 91, 182, 365])
spans, many = np.geomspace(1 / 365, 1, 60), run.size(quick=5000, paper=20_000) // years
by_window = {}

fig, axes = plots.panels(1, 2, height=3.2, sharey=True)
for ax, (title, x) in zip(axes, both.items(), strict=True):
    daily = records(x, many, 365 * years, 1 / 365, title)
    by_window[title] = np.array([moving(daily, n) for n in days])
    band = np.quantile(by_window[title], [0.025, 0.975], axis=1)
    ax.fill_between(days / 365, *band, color=plots.LARGE, alpha=0.25, lw=0)
    ax.plot(spans, [x.corr(span).iloc[0, 1] for span in spans], color=plots.SMALL)
    ax.axhline(yearly(x), color=plots.EXACT, lw=0.9, ls="--")
    ax.set(title=title, xlim=(1 / 365, 1))
    plots.horizon_axis(ax, ["day", "week", "month", "year"])
names = ["95% of estimates", "true for the window", "true for a year"]
fig.legend([*ax.collections, *ax.lines], names, loc="outside lower center", ncols=3)
axes[0].set_ylabel("correlation of moving totals")
page.figure("moving-totals", fig)
page.quote(daily_records=many, faster_days=(365 * memory / 50, 2))
for key, speed in {"month_shows": 1, "month_shows_faster": 50}.items():
    x = pair(memory / speed, cluster, 1)  # the share is the same for any c
    page.quote(**{key: (x.corr(1 / 12).iloc[0, 1] / yearly(x), ".0%")})

# %% [markdown]
# ```{glue:figure} moving-totals
# :name: fig-moving-totals
# :alt: Bands of estimates that are narrow for daily windows and fan out towards yearly ones.
#
# **Short windows give a precise estimate of their own correlation, and long ones a vague estimate of
# the yearly one.** Each band comes from {glue:text}`daily_records` records of {glue:text}`years`
# years. On the left, the monthly correlation is {glue:text}`month_shows` of the yearly one. On
# the right, where the memory is {glue:text}`faster_days` days, it is
# {glue:text}`month_shows_faster`.
# ```
#
# A good window has nearly reached the dashed line while its band is still narrow. There is one only if the
# memory is much shorter than a year.
#
# ## Through the model
#
# The model tells us how much weight each lag deserves. We estimate the memories, cluster sizes and
# sharing from the dates of the losses, and then compute $\rho$ by chapter 4's formula. For two like categories with the
# cluster size $s = a\tau$, which share the part $c$ of their shocks, that takes a record of this length:
#
# $$
# \text{years needed} = \frac{64\,\tau\,(1 + s)^{3/2}}{c^2 s^2} .
# $$ (eq-rule-of-thumb)
#
# - **The years needed are proportional to the memory.** What counts is how many times the rate has
#   risen and fallen during the record, however finely we cut it up.
# - **Small clusters and weak sharing are costly.** Half the sharing takes four times the years.
# - **The number of shocks is absent.** More shocks raise the signal and the noise alike.
#
# <details class="fold"><summary>Show the derivation: a record as a sum of waves</summary>
#
# Neighbouring days are not independent, which makes their evidence hard to add up. But any record can be
# written as a sum of waves: one that rises and falls once in the record, one that does so twice, and so
# on. In a long record their heights are nearly independent and normal, so their evidence simply adds
# {cite:p}`whittle1953`.
#
# A wave of *speed* $\omega$ repeats every $2\pi/\omega$ years. The variance of its height is called the
# *spectrum*, $F(\omega)$. It is large if the record resembles itself one whole wave later, so it weighs the
# autocovariance by a cosine. In units of the mean rate $\lambda$,
#
# $$
# F(\omega) = 1 + \frac{2}{\lambda}\int_0^\infty A_\nu(t)\,\cos(\omega t)\,dt .
# $$ (eq-spectrum)
#
# The 1 is the luck of single losses, and the integral is the rise and fall of the rate. Only that can be shared.
# Take two like categories with the cluster size $s = a\tau$, and let $q$ be the correlation of their waves.

# %%
s, tau, omega, c_ = sp.symbols("s tau omega c", positive=True)
autocov = s / (2 * tau) * sp.exp(-t / tau)  # chapter 2's A_ν(t), divided by λ

of_rate = sp.simplify(2 * sp.integrate(autocov * sp.cos(omega * t), (t, 0, sp.oo)))
wave_corr = c_ * of_rate / (1 + of_rate)

# %% mystnb={"code_prompt_show": "Show the check", "code_prompt_hide": "Hide the check"} tags=["hide-input"]
twins = op.Model(dict.fromkeys(["one", "two"], model.categories["fraud"]), c=0.5)
values = {s: cluster, tau: memory, t: memory / 3, c_: 0.5, omega: 0}
rate = model.categories["fraud"].frequency.rate
checks.same(autocov, values, twins.intensity_cov(values[t]).iloc[0, 0] / rate)
checks.same(wave_corr, values, twins.counts().corr(1e12).iloc[0, 1])  # the slowest wave
page.equations(
    {
        r"F(\omega)": page.tidy(1 + of_rate, lambda: 1 + s / (1 + omega**2 * tau**2)),
        r"q(\omega)": page.tidy(wave_corr, lambda: c_ * s / (1 + s + omega**2 * tau**2)),
    }
)

# %% tags=["hide-input", "remove-output"]
bins, length = 2048, 100 * memory  # long enough to show the slow waves
counts = records(twins.counts(), 50, bins, length / bins, "waves")[..., 0]
heights = abs(np.fft.rfft(counts)[:, 1:101]) ** 2 / (rate * length)
speeds = 2 * np.pi * np.arange(1, 101) / length
F = sp.lambdify(omega, 1 + of_rate.subs({s: cluster, tau: memory}))
checks.require(checks.mean((heights / F(speeds)).mean(axis=1)), 1)
checks.refute(checks.mean(heights.mean(axis=1)), 1, when=at_defaults)  # Poisson losses

fig, (top, bottom) = plots.panels(2, 1, height=4, narrow=True)
shown = counts[0, :256].reshape(64, 4).sum(axis=1)  # a short stretch of one record
waves, time = np.fft.rfft(shown), (np.arange(64) + 0.5) * length / 512
top.bar(time, shown, length / 600, color=plots.MUTED, alpha=0.35)
top.plot(time, np.fft.irfft(waves * (np.arange(33) <= 4)), color=plots.SMALL)
top.set(title="A record, and its four slowest waves added up", xlabel="time (years)")
top.set_ylabel("losses in each period")
smooth = np.linspace(0, speeds[-1], 200)
bottom.fill_between(smooth, 1, color=plots.MUTED, alpha=0.2, lw=0)
bottom.fill_between(smooth, 1, F(smooth), color=plots.LARGE, alpha=0.4, lw=0)
bottom.plot(smooth, F(smooth), color=plots.EXACT)
groups = speeds.reshape(-1, 5).mean(axis=1), heights.reshape(50, -1, 5).mean(axis=2)
plots.dots(bottom, groups[0], checks.mean(groups[1]), plots.SMALL, ms=3)
plots.label(bottom, 0, 0.5, "luck: never shared", plots.EXACT)
plots.label(bottom, 0, 1 + 0.14 * cluster, "the rate", plots.EXACT)
bottom.set(title="The spectrum", xlabel="speed ω (per year)", ylabel="F", ylim=(0, None))
bottom.margins(x=0)
page.figure("spectrum", fig)

# %% [markdown]
# ```{glue:figure} spectrum
# :name: fig-spectrum
# :width: 470px
# :alt: A record of counts with its slow waves, and a spectrum that falls from a peak to a floor of 1.
# ```
#
# **Shocks show only in the slow waves.** Waves much faster than $1/\tau$ are nearly all luck, and a short
# record has few slower ones. The curve is {eq}`eq-spectrum`, and the dots are simulated.
#
# Now add up the evidence. Scale two such waves to the variance 1. Their product then has the mean $q$, and
# a variance near 1. So it measures $c$ with the variance $1/(dq/dc)^2$. One over a variance is called
# *information*, and independent measurements add theirs. The speeds in a record of $Y$ years lie $2\pi/Y$
# apart, with a sine and a cosine for each. So $c$ is known with the variance $1/I$, where
#
# $$
# I = \frac{Y}{\pi}\int_0^\infty \Big(\frac{dq}{dc}\Big)^2 d\omega .
# $$ (eq-information)

# %%
b = sp.Symbol("b", positive=True)  # sympy finds the integral when 1 + s is written as b²
each = sp.factor(wave_corr.diff(c_).subs(s, b**2 - 1)) ** 2
information = Y / sp.pi * sp.integrate(each, (omega, 0, sp.oo)).subs(b, sp.sqrt(1 + s))

# ρ is proportional to c, so it is known to a quarter when c is.
(rule,) = sp.solve(1 / information - (c_ / 4) ** 2, Y)

# %% tags=["hide-input"]
power = sp.Rational(3, 2)
page.equation(
    r"\text{years needed}",
    page.tidy(rule, lambda: 64 * tau * (1 + s) ** power / (c_**2 * s**2)),
)

# %% [markdown]
# </details>
#
# (where-dates-pay)=
# ### Where dates pay
#
# The rule assumes like categories, weak sharing, and a known memory and cluster size. The folded
# calculation drops all three assumptions.


# %% mystnb={"code_prompt_show": "Show the calculation", "code_prompt_hide": "Hide the calculation"} tags=["hide-input"]
# The spectrum F becomes a 2 × 2 matrix, with five unknowns θ. The information is the matrix
# I = Y/2π ∫ tr(D_j D_k) dω, where D_j = F⁻¹ ∂F/∂θ_j. If v holds the slopes of ρ in θ, the
# estimate of ρ has the variance vᵀ I⁻¹ v. The laws of size are taken as known.
def unknowns(model: op.Model) -> np.ndarray:
    """θ: the logarithms of s and τ, and the shared shocks divided by √(γ₁γ₂)."""
    shocks = [x.frequency for x in model.categories.values()]
    a, tau, gamma = np.transpose([(x.a, x.tau, x.gamma) for x in shocks])
    shared = model.intensity_cov(0).iloc[0, 1] * tau.sum() / np.prod(a * tau)
    return np.r_[np.log(a * tau), np.log(tau), shared / np.sqrt(gamma.prod())]


def spectrum(theta: np.ndarray, omega: np.ndarray) -> np.ndarray:
    """F at each speed. One shock adds the wave h to a category."""
    s, tau = np.exp(theta[..., None, :2]), np.exp(theta[..., None, 2:4])
    h = np.sqrt(s) / (1 + 1j * omega[:, None] * tau)
    sharing = np.where(np.eye(2), 1, theta[..., 4, None, None, None])
    return np.eye(2) + sharing * h[..., :, None] * h[..., None, :].conj()


def rho(theta: np.ndarray) -> np.ndarray:
    """Chapter 4's correlation of yearly amounts."""
    s, tau = np.exp(theta[..., :2]), np.exp(theta[..., 2:4])
    g = 1 + tau * np.expm1(-1 / tau)
    kept = np.sqrt(s / (kappa + s * g)).prod(axis=-1)
    return theta[..., 4] * kept * np.average(g, axis=-1, weights=tau)


def slopes(f: Callable, theta: np.ndarray, *more: np.ndarray) -> np.ndarray:
    nudges = 1e-5 * np.eye(5)
    return np.array([f(theta + x, *more) - f(theta - x, *more) for x in nudges]) / 2e-5


def fisher(theta: np.ndarray, omega: np.ndarray, waves: np.ndarray) -> np.ndarray:
    D = np.linalg.inv(spectrum(theta, omega)) @ slopes(spectrum, theta, omega)
    return np.einsum("j...wab,k...wba,w->...jk", D, D, waves).real


def fisher_per_year(theta: np.ndarray) -> np.ndarray:
    omega = np.geomspace(1e-7, 1e4, 80) / np.exp(theta[2])
    return fisher(theta, omega, omega * np.log(omega[1] / omega[0]) / (2 * np.pi))


def error_from_model(model: op.Model, years: float = 1) -> float:
    theta = unknowns(model)
    v = slopes(rho, theta)
    return np.sqrt(v @ np.linalg.solve(years * fisher_per_year(theta), v))


np.testing.assert_allclose(rho(unknowns(model)), truth, rtol=1e-7)

# Where its assumptions hold, the rule of thumb must give the same years.
weak = op.Model(twins.categories, c=1e-3)
in_full = needed(error_from_model, weak) * (yearly(weak) / rho(unknowns(weak))) ** 2
np.testing.assert_allclose(float(rule.subs(values | {c_: 1e-3})), in_full, rtol=1e-3)

# %% tags=["hide-input"]
ways = {
    "Yearly amounts": error_from_totals,
    "Yearly counts, diluted": error_from_counts,
    "Dates and the model": error_from_model,
}
table = {k: {way: about(needed(f, x)) for way, f in ways.items()} for k, x in both.items()}
page.Table(pd.DataFrame(table).rename_axis("Years needed"), numeric=True)

# %% tags=["hide-input", "remove-output"]
sharing = c or 0.8  # with no sharing there is no correlation to measure
memories, colors = np.geomspace(7 / 365, 5, 20), [plots.MUTED, plots.LARGE, plots.SMALL]

fig, axes = plots.panels(2, 1, height=5, narrow=True, sharex=True)
for ax, size in zip(axes, [cluster, 5 * cluster], strict=True):
    for (way, error_of), color in zip(ways.items(), colors, strict=True):
        curve = [needed(error_of, pair(x, size, sharing)) for x in memories]
        ax.plot(memories, curve, color=color, label=way)
    ax.axhline(years, color=plots.EXACT, lw=0.7, ls="--")
    plots.label(ax, memories[-1], years, "the record", plots.EXACT, dx=-1, dy=7)
    ax.set(title=f"Clusters of {size:g} losses", yscale="log", ylabel="years needed")
    ax.set_ylim(1, max(ax.get_ylim()[1], 3 * years))
    plots.compact(ax.yaxis)
plots.horizon_axis(ax, ["week", "month", "year"])
ax.set_xlabel("memory τ")
fig.legend(*ax.get_legend_handles_labels(), loc="outside upper left", ncols=2, fontsize=9)
page.figure("years-needed", fig)

quick = pair(0.026, 1.95, 0.8)
page.quote(sharing=(sharing, "g"), needed_model=(needed(error_from_model, papers), about))
page.quote(needed_faster=(needed(error_from_model, quick), about))

# %% [markdown]
# ```{glue:figure} years-needed
# :name: fig-years-needed
# :width: 470px
# :alt: The years needed against the memory, for three methods and two cluster sizes.
#
# **Counting helps at every memory, and dates help when the memory is short.** A method is good enough
# where its curve lies below the dashed line. The sharing is $c$ = {glue:text}`sharing`, and the sizes of
# losses are the paper's.
# ```
#
# For the paper's pair, dates and the model need **{glue:text}`needed_model` years**, little fewer than yearly counts.
# Its memory is about a year, so those already hold nearly all that its dates can tell. Make it fifty times
# faster, and the dates need only {glue:text}`needed_faster` years.
#
# These figures hold in simulations as long as a new shock usually comes before the last has faded. Where shocks
# are rarer, a record holds too few of them, and more years are needed than the formula says.


# %% mystnb={"code_prompt_show": "Checked: the years needed, on six kinds of record", "code_prompt_hide": "Hide the check"} tags=["hide-cell"]
def whittle(counts: np.ndarray, length: float, start: np.ndarray) -> np.ndarray:
    """Each record's estimate of ρ, by climbing the likelihood from `start` (Fisher scoring)."""
    z = np.fft.rfft(counts, axis=1) / np.sqrt(counts.sum(axis=1, keepdims=True))
    edges = np.unique(np.geomspace(1, z.shape[1] - 1, 24).astype(int))  # of bands of waves
    waves, omega = np.diff(edges), np.pi * (edges[:-1] + edges[1:] - 1) / length
    products = z[..., :, None] * z[..., None, :].conj()
    seen = np.add.reduceat(products, edges, axis=1)[:, :-1] / waves[:, None, None]

    theta = np.tile(start, (len(counts), 1))
    for _ in range(12):
        F = spectrum(theta, omega)
        inverse = np.linalg.inv(F)
        misfit = inverse @ (seen - F) @ inverse
        score = np.einsum("jnwab,nwba,w->nj", slopes(spectrum, theta, omega), misfit, waves)
        step = np.linalg.solve(fisher(theta, omega, waves), score.real[..., None])[..., 0]
        theta += 0.7 * step / np.maximum(1, 2 * abs(step).max(axis=1, keepdims=True))
        theta[:, 4] = theta[:, 4].clip(-1, 1)
    return rho(theta)


points = {  # memory, cluster size, and the number of shocks beside the paper's
    "A": (1.3, 1.95, 1),
    "B": (1.3, 10, 1),
    "C": (0.25, 1, 1),
    "D": (0.25, 5, 1),
    "E": (0.026, 1.95, 1),
    "F": (0.026, 1.95, 0.1),
}
rows, scatters = {}, {}
for key, (x, y, shocks) in points.items():
    linked = pair(x, y, 0.8, shocks)
    length = needed(error_from_model, linked)
    bins = round(30 * length / x)
    counts = records(linked.counts(), 300, bins, length / bins, key)
    ratios = whittle(counts, length, unknowns(linked)) / yearly(linked)
    scatters[key] = scatter = spread(ratios)
    overlap = linked.categories["fraud"].frequency.gamma * x
    if overlap > 1:
        checks.require(scatter, 1 / 4)
        checks.require(checks.mean(ratios), 1)
        # This would be the scatter, had the formula asked for three times too few years.
        checks.refute(scatter, np.sqrt(3) / 4)
    rows[key] = {
        "Memory": f"{x:g}",
        "Cluster": f"{y:g}",
        "Shocks at a time": page.number(overlap, 2),
        "Years": about(length),
        "Scatter": f"{scatter.value:.0%} ± {scatter.error:.0%}",
    }
checks.refute(scatters["F"], 1 / 4)
page.Table(pd.DataFrame(rows).T, index=False, numeric=True)

# %% [markdown]
# ## What the library's fit can tell
#
# A real fit does not know the laws of size, whether sizes hold still, or whether there is a trend.
# `op.fit` weighs all of that from a list of dated losses, and gives the correlation with a 95% interval.


# %%
def fitted(model: op.Model, rng: np.random.Generator) -> pd.DataFrame:
    events = op.simulate_events(model, years, rng)
    days = pd.to_timedelta(np.floor(events.time * 365.25), "D")
    events["date"] = pd.Timestamp("2000-01-01") + days
    return op.fit(events, threshold=0).correlation(window=1)


# %% [markdown]
# We try it on both pairs, and on two controls: one with no shared shocks, and one with a strong link.

# %% tags=["hide-input", "remove-output"]
cases = {
    name: model,
    "The same, with c = 0": pair(memory, cluster, 0),
    "The faster pair": faster,
    "Large, fast clusters": pair(0.026, 20, 0.8, shocks=0.25),
}
many, fits = run.size(quick=6, paper=60), {}
for title, x in cases.items():
    rngs = run.track(title, run.rng(f"fit {title}").spawn(many), many)
    with warnings.catch_warnings():
        # Such a fit gives the correlation of counts instead. It is left out and counted below.
        warnings.filterwarnings("ignore", "the variance is infinite")
        answers = pd.concat([fitted(x, rng) for rng in rngs])
    fits[title] = answers[answers["of"] == "amounts"].sort_values("corr")

fig, axes = plots.panels(2, 2, height=3.6, narrow=True, sharey=True)
for ax, (title, answers) in zip(axes.flat, fits.items(), strict=True):
    places = np.arange(len(answers))
    ax.vlines(
        places, answers.corr_low, answers.corr_high, color=plots.LARGE, lw=run.size(3, 1)
    )
    ax.plot(places, answers["corr"], "o", color=plots.SMALL, ms=run.size(5, 2))
    ax.axhline(yearly(cases[title]), color=plots.EXACT, lw=0.9, ls="--")
    ax.set(title=title, xticks=[], xlim=(-1, many))
fig.supxlabel("records, in order of estimate", size=9)
fig.supylabel("yearly correlation", size=9)
page.figure("fitted-correlation", fig)
lost = sum(many - len(x) for x in fits.values())
page.quote(
    not_drawn=f"Fits with an infinite variance ({lost}) are left out." if lost else ""
)

# %% [markdown]
# ```{glue:figure} fitted-correlation
# :name: fig-fitted-correlation
# :width: 470px
# :alt: Estimates with 95% intervals for records of four banks, against the true correlation.
#
# **Read the interval, and not only the estimate.** Each bar is the 95% interval from one record of
# {glue:text}`years` years, its dot is the estimate, and the dashed line is the truth. {glue:text}`not_drawn`
# ```
#
# The intervals hold the truth in {glue:text}`covered` of {glue:text}`fitted_records` records.


# %% mystnb={"code_prompt_show": "Show each method's typical error, beside always answering 0", "code_prompt_hide": "Hide the errors"} tags=["hide-cell"]
def typical(estimates: np.ndarray, model: op.Model) -> float:
    return np.sqrt(np.mean((estimates - yearly(model)) ** 2))


def covered(answers: pd.DataFrame, value: float) -> int:
    return int(((answers.corr_low <= value) & (value <= answers.corr_high)).sum())


def credible(**replaced: float) -> bool:
    """Whether the intervals hold the truth, and rule out 0 where the link is easy to see."""
    found = [(x.assign(**replaced), yearly(cases[title])) for title, x in fits.items()]
    easy = found[-1][0]
    chances = [stats.binom.cdf(covered(x, true), len(x), 0.95) for x, true in found]
    chances.append(stats.binom.cdf((easy.corr_low > 0).sum(), len(easy), 0.95))
    return bool(min(chances) > checks.FALSE_ALARM)


if at_defaults:
    assert credible()
    for ends in [(0, 0.3), (0.01, 0.3), (-1, 1), (0.01, 1)]:  # no fixed interval may pass
        assert not credible(corr_low=ends[0], corr_high=ends[1])

columns = {}
for title, x in both.items():
    from_days = dict(zip(days, by_window[title], strict=True))
    totals, counts = (
        records(y, 10_000 // years, years, 1, f"years of {title}") for y in (x, x.counts())
    )
    columns[title] = {
        "Yearly amounts": typical(measured(totals), x),
        "Yearly counts, diluted": typical(diluted(counts), x),
        "Moving years": typical(from_days[365], x),
        "Moving months": typical(from_days[30], x),
        "Daily totals": typical(from_days[1], x),
        "op.fit": typical(fits[title]["corr"], x),
        "Dates and the model, in theory": error_from_model(x, years),
        "Always answering 0": yearly(x),
    }
held = sum(covered(x, yearly(cases[title])) for title, x in fits.items())
page.quote(covered=held, fitted_records=sum(map(len, fits.values())))
page.Table(pd.DataFrame(columns).rename_axis("Typical error"), digits=".2f")

# %% [markdown]
# ## What to take away
#
# - **Ten yearly amounts show a strong correlation, and not a weak one.** Only a strong one moves capital much. A weak one has a standard error of about a
#   third.
# - **For a weak one, correlate counts, then dilute.** That brings most of the gain, and needs only a spreadsheet. It fails
#   if sizes move together, as in {doc}`chapter 9 </chapters/09_when_sizes_move>`.
# - **More rows are not more evidence.** Daily totals measure the daily correlation. Dates pay only when the
#   memory is short.
#
# ## Exercises
#
# **1.** A bank with the paper's pair can double the number of losses on its record in two ways. It can merge
# with a like bank that has shocks of its own, which doubles the shocks. Or it can record twice as many of the losses that
# each shock causes, which doubles the cluster size. Which shortens the years needed? Keep the sizes of
# losses as they are.
#
# <details class="fold"><summary>Show the solution</summary>
#
# Only larger clusters help. Merging doubles the variance from shocks and that from luck alike, so the number of shocks is absent from
# {eq}`eq-rule-of-thumb`. A fuller record doubles $s$, which lifts the shocks further above the luck.

# %%
for change, jumps, shocks in [
    ("as it is", 1, 1),
    ("merged", 1, 2),
    ("fuller record", 2, 1),
]:
    categories = {}
    for key, x in papers.categories.items():
        a, tau, gamma = x.frequency.a, x.frequency.tau, x.frequency.gamma
        categories[key] = op.Category(
            op.ShotNoise(jumps * a, tau, shocks * gamma), x.severity
        )
    print(f"{change:<14} {needed(error_from_model, op.Model(categories, c=0.8)):.0f} years")

# %% [markdown]
# </details>
#
# **2, for a class.** Your two categories have a memory of a month, clusters of three, and share half of their shocks. How many years does
# {eq}`eq-rule-of-thumb` ask for? Simulate records of that length, with 60 shocks a year and equal amounts. Why may `op.fit` be less precise than that?
