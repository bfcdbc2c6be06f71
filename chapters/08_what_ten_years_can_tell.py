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

import numpy as np
import oprisk_lib as op
import pandas as pd
import sympy as sp
from oprisk_lib.notebook import (
    Run,
    checks,
    page,
    plots,
    require_correlation,
    require_positive,
)
from scipy import ndimage, stats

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
    return f"{float(f'{length:.2g}'):,g}" if length < 1e6 else "over a million"


# %% [markdown]
# ```{glue:figure} ten-years
# :name: fig-ten-years
# :alt: Three scatter plots of yearly totals, and a wide histogram of the correlations measured from such plots.
#
# **The same bank can show very different correlations.** Above are three records of
# {glue:text}`years` years from {glue:text}`pair_name` of categories, with a dot for each year. They
# show a low, a middling and a high correlation. Below are {glue:text}`records` such records. The true correlation is
# {glue:text}`truth`, but 95% of the estimates spread from {glue:text}`low` to {glue:text}`high`, and
# {glue:text}`negative` are negative.
# ```
#
# The bank has chapter 4's two categories, fraud and errors. Three things about them can be moved: the
# *memory* $\tau$ over which a shock fades, the *cluster size* $a\tau$, which is the mean number of
# losses from one shock, and the *sharing* $c$. We quote fraud's memory and cluster size, and keep those
# of errors in proportion.
#
# For contrast we also follow a *faster* pair. It has as many losses and the same clusters, but its
# memory is fifty times shorter.


# %% mystnb={"code_prompt_show": "Show the two pairs", "code_prompt_hide": "Hide the two pairs"} tags=["hide-input"]
def pair(memory: float, cluster: float, c: float) -> op.Model:
    a, stretch = cluster / memory, memory / 1.3
    fraud = op.ShotNoise(a, memory, gamma=30)
    errors = op.ShotNoise(a * 2 / 1.5, 0.75 * stretch, gamma=40)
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
low, high = np.quantile(found, [0.025, 0.975])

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
page.quote(years=years, records=len(found), truth=f"{truth:.2f}", pair_name=name.lower())
page.quote(negative=f"{np.mean(found < 0):.0%}")
page.quote(low=f"{low:.2f}".replace("-", "−"), high=f"{high:.2f}".replace("-", "−"))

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
# That is a modest aim. To halve the error again takes four times as long. We try three ways to get
# there: from yearly totals, from daily totals, and through the model.
#
# ## From yearly totals
#
# Measure each year's total from its mean, in standard deviations. The sample correlation is then the
# average of $Y$ products, fraud's value times errors' value. If the categories are unrelated, each
# product has variance 1, and an average of $Y$ independent ones has variance $1/Y$.
#
# Memory makes that worse, because one year partly repeats the last. Let $r_j$ be the correlation
# between neighbouring years of category $j$. Each further year apart multiplies it by
# $e^{-1/\tau_j}$. The products that we average then repeat too. For two neighbouring years their
# correlation is $r_1 r_2$, and it fades with both memories. Adding over all pairs of years multiplies
# the variance by a factor $B$.

# %%
r1, r2, t1, t2, Y = sp.symbols("r_1 r_2 tau_1 tau_2 Y", positive=True)
q, lag = sp.Symbol("q", positive=True), sp.Symbol("h", integer=True)

series = sp.summation(q**lag, (lag, 0, sp.oo)).args[0].expr  # the case q < 1
B = 1 + 2 * r1 * r2 * series.subs(q, sp.exp(-1 / t1 - 1 / t2))  # lags of either sign

# %% tags=["hide-input"]
page.equation(
    "B", page.tidy(B, lambda: 1 + 2 * r1 * r2 / (1 - sp.exp(-1 / t1) * sp.exp(-1 / t2)))
)

# %% [markdown]
# This is Bartlett's formula. A strong correlation is easier to pin down than a weak one, and for
# normal totals the textbook allowance for that is a factor $1 - \rho^2$. Together they give
#
# $$
# \text{standard error} \approx (1 - \rho^2)\sqrt{B/Y} .
# $$ (eq-yearly-error)
#
# Our totals are not quite normal, so we test it on simulated records of a century or more. The table
# sets the formula beside the scatter of their estimates, which has a small standard error of its own.
# The last two rows use numbers of losses in large clusters, and each puts one of the two factors to work.

# %% mystnb={"code_prompt_show": "Show the check", "code_prompt_hide": "Hide the check"} tags=["hide-input"]
repeats = sp.lambdify((r1, r2, t1, t2), B)


def error_from_totals(model: op.Model, years: float = 1) -> float:
    neighbours = np.diag(model.cov(2)) / (2 * np.diag(model.cov(1))) - 1
    memories = [x.frequency.tau for x in model.categories.values()]
    return (1 - yearly(model) ** 2) * np.sqrt(repeats(*neighbours, *memories) / years)


def needed(error_of: Callable[[op.Model], float], model: op.Model) -> float:
    """The years at which an error that falls like 1/√Y is a quarter of the correlation."""
    return (4 * error_of(model) / yearly(model)) ** 2 if yearly(model) else np.inf


lasting, strong = pair(3, 50, 0).counts(), pair(0.02, 20, 0.8).counts()
trials = {
    "The paper's pair": (papers, 800, 100),
    "Long memory": (lasting, 1000, 500),
    "Strong correlation": (strong, 500, 100),
}
rows = {
    key: (spread(measured(records(x, many, length, 1, key))), error_from_totals(x, length))
    for key, (x, many, length) in trials.items()
}
checks.refute(rows["Long memory"][0], np.sqrt(1 / 500))  # without B
checks.refute(rows["Strong correlation"][0], np.sqrt(1 / 100))  # without 1 − ρ²
page.quote(
    papers_corr=f"{yearly(papers):.3f}",
    needed_totals=about(needed(error_from_totals, papers)),
)
checks.compare(rows)

# %% [markdown]
# Setting {eq}`eq-yearly-error` equal to $\rho/4$ shows that a weak correlation needs about
# $16B/\rho^2$ years. The paper's pair has $\rho$ = {glue:text}`papers_corr`, and so needs
# **{glue:text}`needed_totals` years**.
#
# ## From daily totals
#
# The same record holds 365 times as many days as years, and the correlation of daily totals has a
# standard error of only about $1/\sqrt{365\,Y}$. But it estimates the *daily* correlation. A shared
# shock causes its fraud on one day and its errors on another, and a comparison of each day with itself
# misses that. This is the Epps effect again {cite:p}`bacry2013`.
#
# The repair is to compare each day's fraud with the errors of nearby days too. As in
# {eq}`eq-covariance`, the covariance in a window $T$ adds up the cross-covariances at all lags $t$
# up to $T$, each with a weight in proportion to $1 - |t|/T$. So we can estimate each of them from the days, and add.
# Apart from the ends of the record, that is the same as correlating *moving* totals, one for each day
# on which a window can start.
#
# Each lag brings noise as well as signal. When clustering is weak, every lag brings the same amount,
# independently of the others. So the variance of the estimate adds up the squares of the weights.

# %%
T, t = sp.symbols("T t", positive=True)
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
page.quote(daily_records=many, faster_days=page.number(365 * memory / 50, 2))
for key, speed in {"month_shows": 1, "month_shows_faster": 50}.items():
    x = pair(memory / speed, cluster, 1)  # the share is the same for any c
    page.quote(**{key: f"{x.corr(1 / 12).iloc[0, 1] / yearly(x):.0%}"})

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
# A good window is one at which the curve has nearly reached the dashed line while the band is still
# narrow. There is such a window only if the memory is much shorter than a year. To find it we must
# know the memory, and that brings us to the model.
#
# ## Through the model
#
# The model offers two gains. It tells us how much weight each lag deserves. And it lets us look for
# shared shocks in the *numbers* of losses, where the luck of the sizes cannot hide them. We estimate
# the memories, cluster sizes and sharing from the dates alone, and then compute $\rho$ from chapter 4's
# formula.
#
# ### A record as a sum of waves
#
# Neighbouring days are not independent, which makes their evidence hard to add up. So we rewrite the
# record as a sum of waves, from slow to fast. In a long record the heights of different waves are
# nearly independent and nearly normal. Treating them as exactly so gives a simple formula for how
# probable the record is under each model. That formula is *Whittle's likelihood*.
#
# Let $\omega$ be the speed of a wave, so that it repeats every $2\pi/\omega$ years. The variance of its
# height is called the *spectrum*, and is the Fourier transform of the autocovariance. We measure it in
# units of the mean rate $\lambda$, so the luck of single losses adds 1 at every speed. The swings of the
# rate add the rest, and only they can be shared. Write $s = a\tau$ for the cluster size, and start with
# two categories that are alike.

# %%
s, tau, omega, c_ = sp.symbols("s tau omega c", positive=True)
autocov = s / (2 * tau) * sp.exp(-t / tau)  # chapter 2's A_ν(t), divided by λ

swings = sp.simplify(2 * sp.integrate(autocov * sp.cos(omega * t), (t, 0, sp.oo)))
wave_corr = c_ * swings / (1 + swings)

# %% mystnb={"code_prompt_show": "Show the check", "code_prompt_hide": "Hide the check"} tags=["hide-input"]
twins = op.Model(dict.fromkeys(["one", "two"], model.categories["fraud"]), c=0.5)
values = {s: cluster, tau: memory, t: memory / 3, c_: 0.5, omega: 0}
rate = model.categories["fraud"].frequency.rate
checks.same(autocov, values, twins.intensity_cov(values[t]).iloc[0, 0] / rate)
checks.same(wave_corr, values, twins.counts().corr(1e12).iloc[0, 1])  # the slowest wave
page.equations(
    {
        r"\text{spectrum}": page.tidy(1 + swings, lambda: 1 + s / (1 + omega**2 * tau**2)),
        r"q(\omega)": page.tidy(wave_corr, lambda: c_ * s / (1 + s + omega**2 * tau**2)),
    }
)

# %% [markdown]
# Here $q(\omega)$ is the correlation between the two categories' waves of the same speed. Slow waves
# show the sharing. Waves much faster than the memory are nearly all luck, and show nothing.
#
# Now add up the evidence. The *Fisher information* measures how sharply data tell nearby values of a
# parameter apart. It adds over independent data, and one over the total is the least variance that an
# unbiased estimate can have. When $q$ is small, one pair of waves holds the information
# $(dq/dc)^2$ about $c$. A record of $Y$ years holds waves that repeat once, twice, three times and so on,
# with speeds $2\pi/Y$ apart and a sine and a cosine for each. That makes $Y/\pi$ pairs in each unit of
# $\omega$.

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
# This rule of thumb has most of the chapter in it.
#
# - **The years needed are proportional to the memory.** What counts is how many times the rate has
#   risen and fallen during the record, however finely we cut it up.
# - **Small clusters are very costly.** Well below one loss a shock, halving the cluster size nearly
#   quadruples the years. For large clusters, it takes four times the size to halve them.
# - **Weak sharing is costly too.** Half the sharing takes four times the years.
# - **The number of shocks is absent.** More shocks bring more losses, but they raise the signal and
#   the noise alike.
#
# ### A chart for any pair
#
# The rule assumes like categories, weak sharing, and a known memory and cluster size. We can drop all
# three assumptions. The spectrum becomes a $2 \times 2$ matrix $F$, which depends on five unknowns
# $\theta$: two cluster sizes, two memories and the sharing. The information becomes a matrix too. We
# quote the standard result, which adds over waves as before; tr is the sum of a matrix's diagonal:
#
# $$
# \begin{aligned}
# I_{jk} &= \frac{Y}{2\pi}\int_0^\infty \mathrm{tr}\,(D_j D_k)\,d\omega, \\
# D_j &= F^{-1}\,\partial F/\partial\theta_j .
# \end{aligned}
# $$ (eq-whittle-information)
#
# If $v$ holds the slopes of $\rho$ with respect to the five unknowns, the variance of the estimate of
# $\rho$ is $v^\top I^{-1} v$. We take the laws of loss size as known, so this is a best case. The table
# gives the years needed for our two pairs, and the chart for many more.

# %% mystnb={"code_prompt_show": "Show the calculation", "code_prompt_hide": "Hide the calculation"} tags=["hide-input"]
sizes = [x.severity for x in papers.categories.values()]
kappa = np.array([x.moment(2) / x.mean() ** 2 for x in sizes])  # the tail weights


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
unshared = unknowns(twins) * [1, 1, 1, 1, 0]
by_hand = float(information.subs(values | {Y: 1}))
np.testing.assert_allclose(fisher_per_year(unshared)[4, 4], by_hand, rtol=1e-5)

# %% tags=["hide-input"]
ways = {"Yearly totals": error_from_totals, "The model": error_from_model}

table = {k: {way: needed(f, x) for way, f in ways.items()} for k, x in both.items()}
page.Table(pd.DataFrame(table).rename_axis("Years needed"), digits=2)

# %% tags=["hide-input", "remove-output"]
sharing = c or 0.8  # with no sharing there is no correlation to measure
memories, clusters = np.geomspace(7 / 365, 5, 16), np.geomspace(0.3, 30, 16)
grid = [[pair(x, y, sharing) for x in memories] for y in clusters]
levels = [3, 10, 30, 100, 300, 1000, 3000, 10_000, 30_000, 100_000]
points = {
    "A": (1.3, 1.95),
    "B": (1.3, 10),
    "C": (0.25, 1),
    "D": (0.25, 5),
    "E": (0.026, 1.95),
}

fine = [np.geomspace(x[0], x[-1], 200) for x in (memories, clusters)]
marks = {"the paper's pair": ("A", "o"), "the same, fifty times faster": ("E", "D")}

fig, axes = plots.panels(1, 2, height=4.2, sharey=True)
for ax, (way, error_of) in zip(axes, ways.items(), strict=True):
    z = np.log([[needed(error_of, x) for x in row] for row in grid])
    z = ndimage.zoom(z, 200 / len(z), order=1)
    ax.set(xscale="log", yscale="log", title=way)
    ax.contourf(*fine, z, [-np.inf, np.log(years)], colors=plots.LARGE, alpha=0.3)
    ax.contour(*fine, z, np.log(levels), colors=plots.MUTED, linewidths=0.8)
    diagonal = np.diag(z[::-1])  # each line is labelled where it crosses this
    for level, i in zip(levels, diagonal.searchsorted(np.log(levels)), strict=True):
        if 0 < i < 200:
            plots.label(ax, fine[0][i], fine[1][-1 - i], f"{level:,}", plots.EXACT, dx=0)
            ax.texts[-1].set_bbox({"fc": "white", "lw": 0, "boxstyle": "round,pad=0.15"})
    for text, (key, marker) in marks.items():
        length = about(needed(error_of, pair(*points[key], sharing)))
        ax.plot(*points[key], marker, color=plots.SMALL, ms=6, label=text)
        plots.label(ax, *points[key], length, plots.SMALL, dx=7)
        ax.texts[-1].set(weight="bold", size=10)
    plots.horizon_axis(ax, ["week", "month", "year"])
    ax.set_xlabel("memory τ")
fig.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=2)
axes[0].set_yticks([0.3, 1, 3, 10, 30], ["0.3", "1", "3", "10", "30"])
axes[0].set_ylabel("cluster size (losses from one shock)")
page.figure("years-needed", fig)
page.quote(
    sharing=f"{sharing:g}",
    needed_model=about(needed(error_from_model, papers)),
    needed_faster=about(needed(error_from_model, pair(*points["E"], 0.8))),
    gain=about(needed(error_from_totals, papers) / needed(error_from_model, papers)),
    best_error=f"{error_from_model(papers, 10):.3f}",
)

# %% [markdown]
# ```{glue:figure} years-needed
# :name: fig-years-needed
# :alt: Two contour charts of the years needed, by memory and cluster size. The model needs far fewer, and fewest for short memories and large clusters.
#
# **The years of data needed: short memories and large clusters are the easiest to measure.** Each line
# is labelled with the years at which the standard error is a quarter of the yearly correlation. Shading,
# if any, marks where {glue:text}`years` years are enough. The sharing is $c$ = {glue:text}`sharing`,
# and the sizes of losses are the paper's.
# ```
#
# For the paper's pair, with its own $c = 0.8$, the model is worth a record {glue:text}`gain` times as long, and it still needs
# **{glue:text}`needed_model` years**. At ten years the formula gives a standard error of {glue:text}`best_error`,
# for a correlation of {glue:text}`papers_corr`. Make that pair fifty times faster, and the formula
# asks for only {glue:text}`needed_faster` years.
#
# ### Is the chart right?
#
# It rests on an approximation, so we test it at five points with $c = 0.8$. At each we simulate
# records of just the length that the formula asks for, and find the five unknowns that maximise
# Whittle's likelihood, with a search that starts from the truth. The estimates should scatter by 25% of the truth.


# %% mystnb={"code_prompt_show": "Show the check", "code_prompt_hide": "Hide the check"} tags=["hide-input"]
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


rows = {}
for key, (x, y) in points.items():
    linked = pair(x, y, 0.8)
    length = needed(error_from_model, linked)
    bins = round(30 * length / x)
    counts = records(linked.counts(), 300, bins, length / bins, key)
    ratios = whittle(counts, length, unknowns(linked)) / yearly(linked)
    scatter = spread(ratios)
    if key != "E":  # there the approximation is known to be optimistic
        checks.require(scatter, 1 / 4)
        checks.require(checks.mean(ratios), 1)
        # This would be the scatter, had the chart asked for three times too few years.
        checks.refute(scatter, np.sqrt(3) / 4)
    rows[key] = {
        "Memory": f"{x:g}",
        "Cluster": f"{y:g}",
        "Years": about(length),
        "Scatter": f"{scatter.value:.0%} ± {scatter.error:.0%}",
        "Within half of the truth": f"{np.mean(abs(ratios - 1) < 0.5):.0%}",
    }
page.quote(tested=len(ratios))
page.Table(pd.DataFrame(rows).T, index=False, numeric=True)

# %% [markdown]
# Each row has {glue:text}`tested` records, and ± gives a standard error. The first is the paper's pair,
# and the first four agree with 25% to within chance. The last is the faster pair, where the
# approximation is under strain. Its shocks seldom overlap and its record is short, so the waves are not
# quite normal. Towards the left of the chart, read the years as a lower limit.
#
# ## What the library's fit can tell
#
# A real fit has a harder job. It does not know the laws of size, whether sizes hold still, whether the
# rate has a trend, or whether there are any clusters at all. `op.fit` weighs all of that from a list of dated losses, and
# gives the correlation with a 95% interval.


# %%
def fitted(model: op.Model, rng: np.random.Generator) -> pd.DataFrame:
    events = op.simulate_events(model, years, rng)
    days = pd.to_timedelta(np.floor(events.time * 365.25), "D")
    events["date"] = pd.Timestamp("2000-01-01") + days
    return op.fit(events, threshold=0).correlation(window=1)


# %% [markdown]
# We run it on a few records of each pair. As a control, we add the first pair with no shared shocks.

# %% tags=["hide-input", "remove-output"]
cases = {
    name: model,
    "The same, with c = 0": pair(memory, cluster, 0),
    "The faster pair": faster,
}
many, fits = run.size(quick=6, paper=60), {}
for title, x in cases.items():
    rngs = run.track(title, run.rng(f"fit {title}").spawn(many), many)
    with warnings.catch_warnings():
        # Such a fit gives the correlation of counts instead. It is left out and counted below.
        warnings.filterwarnings("ignore", "the variance is infinite")
        answers = pd.concat([fitted(x, rng) for rng in rngs])
    fits[title] = answers[answers["of"] == "amounts"].sort_values("corr")

fig, axes = plots.panels(1, 3, height=3, sharey=True)
for ax, (title, answers) in zip(axes, fits.items(), strict=True):
    places = np.arange(len(answers))
    ax.vlines(
        places, answers.corr_low, answers.corr_high, color=plots.LARGE, lw=run.size(3, 1)
    )
    ax.plot(places, answers["corr"], "o", color=plots.SMALL, ms=run.size(5, 2))
    ax.axhline(yearly(cases[title]), color=plots.EXACT, lw=0.9, ls="--")
    ax.set(title=title, xticks=[], xlabel="records, in order of estimate", xlim=(-1, many))
axes[0].set_ylabel("yearly correlation")
page.figure("fitted-correlation", fig)
page.quote(fits=many, no_answer=sum(many - len(x) for x in fits.values()))

# %% [markdown]
# ```{glue:figure} fitted-correlation
# :name: fig-fitted-correlation
# :alt: Estimates with 95% intervals for records of three banks, against the true correlation.
#
# **Read the interval, and not only the estimate.** Each bar is the 95% interval from one record of
# {glue:text}`years` years, its dot is the estimate, and the dashed line is the truth. There are
# {glue:text}`fits` records to a panel. A fit that finds an infinite variance gives amounts no
# correlation and is not drawn, which happened {glue:text}`no_answer` times.
# ```
#
# The table sets the fit beside the simpler ways. A *typical error* is the root of the mean squared gap
# to the true yearly correlation, so it counts bias as well as scatter.


# %% tags=["hide-input"]
def typical(estimates: np.ndarray, model: op.Model) -> float:
    return np.sqrt(np.mean((estimates - yearly(model)) ** 2))


def covered(answers: pd.DataFrame, value: float) -> int:
    return int(((answers.corr_low <= value) & (value <= answers.corr_high)).sum())


def plausible(factor: float) -> bool:
    """Whether chance explains how often 95% intervals miss `factor` times the truth."""
    tries = sum(len(fits[title]) for title in both)
    hits = sum(covered(fits[title], factor * yearly(x)) for title, x in both.items())
    return stats.binom.cdf(hits, tries, 0.95) > checks.FALSE_ALARM


if at_defaults:
    assert plausible(1) and not plausible(6)

columns = {}
for title, x in both.items():
    from_days = dict(zip(days, by_window[title], strict=True))
    totals = records(x, 10_000 // years, years, 1, f"years of {title}")
    columns[title] = {
        "Yearly totals": typical(measured(totals), x),
        "Moving years": typical(from_days[365], x),
        "Moving months": typical(from_days[30], x),
        "Daily totals": typical(from_days[1], x),
        "op.fit": typical(fits[title]["corr"], x),
        "Best unbiased, in theory": error_from_model(x, years),
        "Always answering 0": yearly(x),
    }
for key, (title, answers) in zip(["pair", "control", "faster"], fits.items(), strict=True):
    page.quote(
        **{
            f"mean_{key}": f"{answers['corr'].mean():.2f}",
            f"covered_{key}": f"{covered(answers, yearly(cases[title]))} of {len(answers)}",
            f"found_{key}": f"{(answers.corr_low > 0.01).sum()} of {len(answers)}",
        }
    )
page.quote(truth_faster=f"{yearly(faster):.2f}")
page.Table(pd.DataFrame(columns).rename_axis("Typical error"), digits=".2f")

# %% [markdown]
# The last row is a warning. Daily totals can score well merely because they give nearly zero, and the
# truth is small. The fit can beat the theoretical best for a like reason. That bound is for unbiased
# estimates, whereas the fit starts from a *prior*, a range of correlations that it finds believable
# before it sees any data. Where the data say little, it stays near the middle of that range, whatever
# the truth. That pulls a large correlation down, and a small one up.
#
# So compare the first two panels of {numref}`fig-fitted-correlation`. The more alike they look, the less
# the record has told us. We say that an interval *rules out zero* if all of it lies above 0.01.
#
# - For {glue:text}`pair_name` the estimates average {glue:text}`mean_pair`, and the truth is
#   {glue:text}`truth`. The interval holds the truth in {glue:text}`covered_pair` records, and rules out
#   zero in {glue:text}`found_pair`.
# - For the control they average {glue:text}`mean_control`, though the truth is 0. The prior allows a
#   negative correlation, but finds a positive one likelier. The interval holds the truth in
#   {glue:text}`covered_control` records, and wrongly rules out zero in {glue:text}`found_control`.
# - For the faster pair they average {glue:text}`mean_faster`, and the truth is
#   {glue:text}`truth_faster`. The interval holds the truth in {glue:text}`covered_faster` records, and
#   rules out zero in {glue:text}`found_faster`. Any gap that persists over many records is a bias: the
#   prior pulls the estimate in, and so does doubt about how heavy the tails are.
#
# These counts are rough, and `scale="paper"` fits ten times as many records as the quick run. They are
# also kind to the fit, since the losses come from the very model that it assumes. In a real record, a
# change in how losses are reported can lift two categories together and pass for shared shocks.
#
# ## What to take away
#
# - **Do not trust a correlation of ten yearly totals.** Unless the correlation is strong, its standard
#   error is about a third. Finding little correlation in a short record does not show that there is
#   none. {cite:t}`cope2008` found little strong correlation in real quarterly losses, and the paper's
#   pair would show little too, though most of its shocks are shared.
# - **More rows are not more evidence.** Daily totals measure the daily correlation. Adding up their
#   lags to reach a year brings back most of the noise.
# - **Estimate from the dates, and convert to amounts with a model.** Heavy tails dilute the correlation
#   of amounts {cite:p}`frachot2004` and leave that of counts alone. {cite:t}`avanzi2020` likewise fit
#   shared shot noise to counts, of insurance claims.
# - **Ask how many memories your record spans.** With the paper's clusters and sharing, ten years can be
#   enough if the memory is about a week. If it is a year, they are far too few.
# - **Where the record is too short, the correlation is an assumption.** Say so, and work out the capital
#   at both ends of the interval. {doc}`Chapter 6 </chapters/06_capital>` shows when the difference
#   matters.
#
# ## Exercise
#
# A bank with the paper's pair can double the number of losses on its record in two ways. It can merge
# with a bank like itself, which doubles the shocks. Or it can record twice as many of the losses that
# each shock causes, which doubles the cluster size. Which shortens the years needed? Keep the sizes of
# losses as they are.

# %% mystnb={"code_prompt_show": "Show the solution", "code_prompt_hide": "Hide the solution"} tags=["hide-cell"]
# Only larger clusters help: the number of shocks cancels from the correlation of each wave.
# Two banks' records do count double if they are kept apart, and fitted with the same unknowns.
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
