# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # When sizes move too
#
# So far a bad year has been one with more losses. But a year can also have *dearer* losses, as when courts
# turn harsh or markets are wild. The yearly losses of ORX's average bank have {glue:text}`factor` times the variance that its
# numbers of losses explain, and {doc}`chapter 5 </chapters/05_orx_application>` left that gap open. What do moving
# sizes do to correlation, and to capital?

# %% mystnb={"code_prompt_show": "Show the parameters", "code_prompt_hide": "Hide the parameters"} tags=["parameters", "hide-input"]
seed = 0
scale = "quick"  # or "paper"
sd = 0.4  # s_L: the standard deviation of the level of sizes, up to 1
theta = 0.5  # τ_L: years for which the level lasts, from 0.05 to 10
rate = 100.0  # losses a year in each category of the example, from 10 to 1,000
sigma = 0.8  # the lognormal σ of their sizes, up to 1.5
level = 0.999  # capital is this quantile of one year's total loss
sigma_low = 0.5  # the ORX bank, as in chapter 6: a light tail
sigma_high = 2.0  # and a heavy one

# %% mystnb={"code_prompt_show": "Show the set-up", "code_prompt_hide": "Hide the set-up"} tags=["hide-input"]
import numpy as np
import oprisk_lib as op
import pandas as pd
import sympy as sp
from matplotlib.ticker import PercentFormatter
from oprisk_lib.notebook import Run, checks, page, plots, require, require_positive
from oprisk_lib.notebook.simulated_bank import like_orx

run = Run(seed, scale)
require("sd", sd, "above 0, and at most 1", lambda x: 0 < x <= 1)
require("theta", theta, "from 0.05 to 10", lambda x: 0.05 <= x <= 10)
require("rate", rate, "from 10 to 1,000", lambda x: 10 <= x <= 1000)
require("sigma", sigma, "above 0, and at most 1.5", lambda x: 0 < x <= 1.5)
require("level", level, "from 0.9 to 0.9999", lambda x: 0.9 <= x <= 0.9999)
require_positive(sigma_low=sigma_low)
require("sigma_high", sigma_high, f"above sigma_low ({sigma_low})", lambda x: x > sigma_low)
at_defaults = (sd, theta, rate, sigma) == (0.4, 0.5, 100, 0.8)

# %% [markdown]
# ## One level for all losses
#
# Let one *level of sizes* $L(t)$ multiply every loss, as prices would if they could fall as well as rise. It holds still for a spell, which
# lasts $\tau_L$ years on average. Then it is drawn afresh, from a gamma law with mean 1 and standard deviation $s_L$. We call this a *swing*,
# and keep that word for sizes. To see it by itself, take two categories of Poisson losses, with no shocks at all.


# %%
def twins(frequency: op.Poisson | op.ShotNoise) -> dict[str, op.Category]:
    one = op.Category(frequency, op.severity.lognormal(-(sigma**2) / 2, sigma))  # mean 1
    return {"fraud": one, "errors": one}


swing = op.Swing(sd=sd, tau=theta)
model = op.Model(twins(op.Poisson(rate)), swing=swing)


# %% tags=["hide-input", "remove-output"]
def spells(swing: op.Swing, years: int, rng: np.random.Generator) -> tuple:
    """The times at which spells begin or end, and the level in each."""
    changes = np.sort(rng.uniform(0, years, rng.poisson(years / swing.tau)))
    return np.r_[0, changes, years], rng.gamma(swing.sd**-2, swing.sd**2, len(changes) + 1)


rng, years = run.rng("picture"), 100
edges, levels = spells(swing, years, rng)
events = op.simulate_events(op.Model(model.categories), years, rng)
events["amount"] *= levels[edges.searchsorted(events["time"]) - 1]
decade = events[events["time"] < 10]
by_year = events.groupby([events["time"] // 1, "category"], observed=True)["amount"]

fig, axes = plots.mosaic("ab;ac", height=3.9, width_ratios=[2.6, 1])
for name, color in {"fraud": plots.SMALL, "errors": "#8fcdb4"}.items():
    own = decade[decade["category"] == name]
    axes["a"].plot(own["time"], own["amount"], ".", c=color, ms=3, mew=0, label=name)
axes["a"].stairs(levels, edges, baseline=None, color="#e07b00", lw=2.2, zorder=3)
axes["a"].set(xlim=(0, 10), yscale="log", xlabel="time (years)", ylabel="size of a loss")
above = {"loc": "lower left", "bbox_to_anchor": (0, 0.98), "markerscale": 3}
axes["a"].legend(["fraud", "errors", "the level"], ncols=3, **above)
plots.compact(axes["a"].yaxis)
for key, title, totals in [
    ("b", "counts", by_year.size()),
    ("c", "amounts", by_year.sum()),
]:
    table = totals.unstack(fill_value=0)
    axes[key].plot(table["fraud"], table["errors"], ".", color=plots.EXACT, alpha=0.6)
    axes[key].set(title=f"Yearly {title}", xlabel="fraud", ylabel="errors")
page.figure("swing", fig)
page.quote(sd=(sd, "g"), theta=(theta, "g"), rate=(rate, "g"))
page.quote(corr_year=(model.corr(1).iloc[0, 1], ".2f"))
page.quote(corr_day=(model.corr(1 / 365).iloc[0, 1], 2))

# %% [markdown]
# ```{glue:figure} swing
# :name: fig-swing
# :alt: Single losses that rise and fall with a level, and scatter plots of yearly counts and amounts.
#
# **A swing links yearly amounts, and leaves counts alone.** Here
# $s_L$ = {glue:text}`sd` and $\tau_L$ = {glue:text}`theta`, with {glue:text}`rate` losses a year in each
# category. The amounts have correlation {glue:text}`corr_day` by the day and {glue:text}`corr_year` by the
# year. The right-hand panels show a century.
# ```
#
# (swing-correlation)=
# ## The covariance
#
# Two moments a time $t$ apart lie in one spell with probability $e^{-|t|/\tau_L}$, and otherwise their levels
# are independent. So the level has the autocovariance $s_L^2\,e^{-|t|/\tau_L}$. Category $j$ loses
# $\lambda_j\mu_j L(t)$ a year on average, and {ref}`the window integral <poisson-window-integral>` gives
#
# $$
# \begin{aligned}
# \mathrm{Cov}(Q_1, Q_2) &= \lambda_1\mu_1\,\lambda_2\mu_2\,T^2\,v, \\
# v &= \frac{2}{T^2}\int_0^T s_L^2\,e^{-t/\tau_L}\,(T - t)\,dt .
# \end{aligned}
# $$ (eq-swing-covariance)
#
# Here $v$ is the variance of the level's mean over the window. A category's own variance has the same term,
# plus the luck of its single losses. Take like categories, with $n = \lambda T$ losses in the window and the
# tail weight $\kappa = E[S^2]/\mu^2$.

# %%
s_L, tau_L, T, t, n, mu, kappa = sp.symbols("s_L tau_L T t n mu kappa", positive=True)
mean_level = 2 / T**2 * sp.integrate(s_L**2 * sp.exp(-t / tau_L) * (T - t), (t, 0, T))

shared = (n * mu) ** 2 * mean_level
luck = n * kappa * mu**2 * (1 + s_L**2)  # n times the mean square of one loss, L S
corr = shared / (shared + luck)

# %% mystnb={"code_prompt_show": "Show the check", "code_prompt_hide": "Hide the check"} tags=["hide-input"]
values = {s_L: sd, tau_L: theta, mu: 1, kappa: np.exp(sigma**2)}
for span in (1 / 365, 1):
    checks.same(corr, values | {T: span, n: rate * span}, model.corr(span).iloc[0, 1])

v, g = sp.Symbol("v"), sp.Function("g")
where = {v: mean_level, g: sp.Lambda((T, t), T + t * (sp.exp(-T / t) - 1))}
page.equations(
    {
        "v": page.tidy(mean_level, lambda: 2 * s_L**2 * tau_L * g(T, tau_L) / T**2, where),
        r"\mathrm{Corr}(Q_1, Q_2)": page.tidy(
            corr, lambda: n * v / (n * v + kappa * (1 + s_L**2)), where
        ),
    }
)

# %% mystnb={"code_prompt_show": "Checked: the covariance and the variance, on simulated years", "code_prompt_hide": "Hide the check"} tags=["hide-cell"]
Q = op.simulate(model, run.size(quick=50_000, paper=1_000_000), rng=run.rng("years"))
year = values | {T: 1, n: rate}
together = checks.covariance(Q.fraud, Q.errors)
checks.refute(together, (rate * sd) ** 2, when=at_defaults)  # a level that lasts all year
checks.compare(
    {
        "covariance": (together, float(shared.subs(year))),
        "variance": (checks.variance(Q.fraud), float((shared + luck).subs(year))),
    }
)

# %% [markdown]
# The shared part grows as $n^2$, and the luck only as $n$. So in a given window the correlation climbs
# towards 1 as the bank gets busier. A longer window helps too, but only up to a limit, since $v$ falls once
# the window spans several spells.
#
# For shared shocks it depends on *why* the bank is busier. If it has more shocks, they average out just as fast as the
# luck does. If the same shocks each cause more losses, its correlation climbs as well.

# %% tags=["hide-input", "remove-output"]
ways = {
    "a shared swing": (lambda x: op.Model(twins(op.Poisson(x)), swing=swing), "#c77c00"),
    "larger clusters": (
        lambda x: op.Model(twins(op.ShotNoise(x / 50, 1, 50)), c=1),
        plots.LARGE,
    ),
    "more shocks": (lambda x: op.Model(twins(op.ShotNoise(2, 1, x / 2)), c=1), plots.SMALL),
}
rates = np.geomspace(1, 3000, 60)
fig, ax = plots.panels()
for name, (build, color) in ways.items():
    curve = [build(x).corr(1).iloc[0, 1] for x in rates]
    ax.semilogx(rates, curve, color=color, label=name)
    for x in (3, 30, 300):
        totals = op.simulate(build(x), 10_000, rng=run.rng(f"{name} {x}")).to_numpy()
        estimate = checks.covariance(*(totals / np.sqrt(np.diag(build(x).cov(1)))).T)
        checks.require(estimate, build(x).corr(1).iloc[0, 1])
        plots.dots(ax, x, estimate, color)
assert np.ptp(curve) < 1e-9  # that of more shocks
ax.set(xlabel="losses a year in each category", ylabel="correlation of yearly amounts")
ax.set_ylim(0, 1.05)
ax.legend(loc="upper left")
plots.compact(ax.xaxis)
page.figure("busy-bank", fig)

# %% [markdown]
# ```{glue:figure} busy-bank
# :name: fig-busy-bank
# :alt: Correlation against the number of losses: it rises for a swing and for larger clusters, and is flat for more shocks.
#
# **A busy bank dilutes neither a swing nor a shock that grows with it.** In the blue curves every shock is shared and has a
# memory of a year. One keeps 50 shocks a year, and the other keeps clusters of two. Curves are exact, and dots are simulated.
# ```
#
# (swing-threshold)=
# ## A threshold lets counts show it
#
# So far the swing has left the counts alone. But every real record has a *threshold*, below which losses are not collected. A high level
# lifts losses over it, so it also raises their number. Here is the same pair, with only its larger losses kept.

# %%
long = op.simulate_events(model, run.size(quick=4000, paper=100_000), run.rng("threshold"))
rows = {}
for name, kept in {"All": 1, "The larger half": 0.5, "The largest tenth": 0.1}.items():
    above = long["amount"] * (long["amount"] >= long["amount"].quantile(1 - kept))
    parts = pd.DataFrame({"Counts": above > 0, "Amounts": above})
    yearly = parts.groupby([long["time"] // 1, long["category"]], observed=True).sum()
    rows[name] = {x: yearly[x].unstack(fill_value=0).corr().iloc[0, 1] for x in parts}

# %% tags=["hide-input"]
if at_defaults:  # a correlation near 0 has the standard error 1/√years
    assert (
        abs(rows["All"]["Counts"]) < 4 / np.sqrt(4000) < rows["The largest tenth"]["Counts"]
    )
    assert rows["The largest tenth"]["Counts"] > 0.9 * rows["The largest tenth"]["Amounts"]
page.Table(pd.DataFrame(rows).T.rename_axis("Yearly correlation"), digits=".2f")

# %% [markdown]
# With a threshold, the counts correlate about as strongly as the amounts. So counts that move together need not mean shared
# shocks. One sign tells the two apart: under a swing, the years with more losses are also those with larger ones.
# Even that fails if the tail above the threshold is a pure power law, since scaling such a law changes only how many losses pass.
#
# (orx-swing)=
# ## The swing that ORX calls for
#
# ORX's yearly figures are averages over {glue:text}`members` banks or more, and tens of thousands of losses. Unless
# tails are extreme, the mean size of so many losses should hardly move. It does.

# %% tags=["hide-input", "remove-output"]
amounts, counts = op.orx.annual_losses(), op.orx.annual_counts()
members = int(op.orx.tables()["years"].institutions.min())
size = amounts.sum(axis=1) / counts.sum(axis=1)
elapsed = np.arange(len(size))
slope, start = np.polyfit(elapsed, np.log(size), 1)


def straightness(logs: np.ndarray) -> np.ndarray:
    """The share of each row's variance that a straight line explains."""
    x, y = elapsed - elapsed.mean(), logs - logs.mean(axis=-1, keepdims=True)
    return (y @ x) ** 2 / (x @ x * np.sum(y**2, axis=-1) + 1e-12)


fig, ax = plots.panels(height=2.4)
ax.plot(size, "o", color=plots.SMALL, ms=6)
ax.plot(size.index, np.exp(start + slope * elapsed), color=plots.MUTED)
trend = f"a trend of {np.expm1(slope):+.0%} a year".replace("-", "−")
plots.label(ax, size.index[1], 0.4 * size.max(), trend, plots.MUTED)
ax.set(ylabel="mean loss (€ thousand)", ylim=(0, 1.12 * size.max()))
page.figure("orx-sizes", fig)
straight = straightness(np.log(size.to_numpy()))
page.quote(members=members, size_sd=(size.std() / size.mean(), ".0%"))
page.quote(straight=(straight, ".0%"))

# %% [markdown]
# ```{glue:figure} orx-sizes
# :name: fig-orx-sizes
# :alt: The mean loss of six years, which falls by about half, and a trend through it.
#
# **ORX's mean loss moved, but is that a swing or a trend?** Its standard deviation is {glue:text}`size_sd` of
# its mean. The line explains {glue:text}`straight` of the variance of its logarithm.
# ```
#
# The tables have one total for all categories, so they cannot say whose sizes moved. We *assume* that all
# did, and give {doc}`chapter 6's bank </chapters/06_capital>` a swing. How large must it be to match ORX's yearly
# amounts? The covariance that a swing adds is proportional to $s_L^2$. So we compute what a swing with $s_L = 1$ adds, and
# scale that to the covariance which is missing.

# %%
observed, steady = amounts.cov().iloc[0, 1], like_orx(1).cov(1).iloc[0, 1]


def called_for(memory: float) -> op.Swing:
    added = like_orx(1, swing=op.Swing(sd=1, tau=memory)).cov(1).iloc[0, 1] - steady
    return op.Swing(sd=np.sqrt((observed - steady) / added), tau=memory)


# %% tags=["hide-input"]
def as_straight(swing: op.Swing) -> float:
    """How often six years of this swing lie as near a line as ORX's do."""
    many = run.size(quick=20_000, paper=500_000)
    edges, levels = spells(swing, 6 * many, run.rng(f"lines {swing.tau}"))
    running = np.r_[0, np.cumsum(np.diff(edges) * levels)]
    yearly = np.diff(np.interp(np.arange(6 * many + 1), edges, running))
    exact = mean_level.subs({s_L: swing.sd, tau_L: swing.tau, T: 1})
    checks.require(checks.variance(yearly), float(exact))
    return np.mean(straightness(np.log(yearly).reshape(many, 6)) >= straight)


rows = {}
for lasts in (0.5, 1, 3):
    found = called_for(lasts)
    covariances = like_orx(1, swing=found).cov()
    np.testing.assert_allclose(covariances.iloc[0, 2:], amounts.cov().iloc[0, 2:])
    rows[f"{lasts:g}"] = {
        "Swing needed": found.sd,
        "Looks like a trend": as_straight(found),
    }

later = amounts[1:].sum(axis=1).var() / (
    counts[1:].sum(axis=1).var() * size[1:].mean() ** 2
)
page.quote(factor=(observed / steady, 2), factor_later=(later, 2))
page.quote(with_counts=(size.corr(counts.sum(axis=1)), ".2f"))
page.quote(most_members=int(op.orx.tables()["years"].institutions.max()))

matched, worst = called_for(theta), amounts.sum(axis=1).max()
for x in (2, 3):
    average = like_orx(x, banks=members)
    chance = 1 - op.loss_distribution(average, rtol=1e-2).cdf(worst)
    page.quote(**{f"worst_{x}": (1 / chance, 2)})
excess = worst - average.mean().sum()
giants = sum(x.frequency.rate * x.severity.sf(excess) for x in average.categories.values())
assert giants > chance / 2  # at σ = 3, most such years hold one loss that large
page.quote(matched=(matched.sd, ".2f"))
page.Table(pd.DataFrame(rows).T.rename_axis("Memory, years"), digits=".0%")

# %% [markdown]
# Every row matches ORX, so once again yearly figures cannot give a memory. The last column says how often six years of that
# swing, with no trend at all, lie as near a straight line as ORX's sizes do. So a swing is possible. But it is only one of five
# explanations, and these tables cannot choose among them.
#
# - **A swing** would bring the dear years back. Above ORX's threshold it would also explain why sizes and counts fell together, with a
#   correlation of {glue:text}`with_counts`.
# - **A trend** would make the dear years history.
# - **A few giants** may explain a part. Without 2014, a year of very large settlements, the factor of {glue:text}`factor` is still {glue:text}`factor_later`.
#   With steady sizes, ORX's average has such a year once in {glue:text}`worst_2` years at $\sigma = 2$, and once in {glue:text}`worst_3` at $\sigma = 3$.
# - **Late reporting** makes recent years look cheap, if large losses take longest to settle.
# - **New members** change the average. ORX grew from {glue:text}`members` banks to {glue:text}`most_members`, and the newcomers may be smaller.
#
# (swing-capital)=
# ## What the wrong horizon costs now
#
# Take the swing to be real, with $\tau_L$ = {glue:text}`theta` and $s_L$ = {glue:text}`matched`, and repeat
# chapter 6's test: join the categories by a copula, with the correlations of different horizons.

# %% tags=["hide-input", "remove-output"]
horizons = ["daily", "monthly", "quarterly", "yearly"]
copulas = [f"Copula, {x} correlation" for x in horizons]
tails = {"light": sigma_low, "heavy": sigma_high}
options = {"rtol": 3e-3, "draws": run.size(quick=1 << 16, paper=1 << 19)}


def too_far(gap: float) -> str:
    return f"{abs(gap):.0%} too {'low' if gap < 0 else 'high'}"


fig, axes = plots.panels(1, 2, sharey=True)
for ax, (tail, x) in zip(axes, tails.items(), strict=True):
    capital = {}
    for name, color, moving in [
        ("steady", plots.SMALL, None),
        ("swing", "#c77c00", matched),
    ]:
        table = op.shortcuts(
            like_orx(x, swing=moving), level, rng=run.rng("copula"), **options
        )
        capital[name], gaps = table.capital["Exact model"], table.change[copulas]
        ax.plot(horizons, gaps, "o-", color=color)
        page.quote(**{f"daily_{name}_{tail}": (gaps.iloc[0], too_far)})
    page.quote(**{f"rise_{tail}": (capital["swing"] / capital["steady"], ".1f")})
    ax.axhline(0, color=plots.EXACT, lw=0.8)
    ax.set(title=f"A {tail} tail, σ = {x:g}", xlabel="horizon of the correlations")
    ax.yaxis.set_major_formatter(PercentFormatter(1, 0))
axes[0].set_ylabel("gap to the exact capital")
axes[1].legend(["steady sizes", "with the swing"], loc="lower right")
page.figure("swing-capital", fig)

# %% [markdown]
# ```{glue:figure} swing-capital
# :name: fig-swing-capital
# :alt: The gap to the exact capital by horizon, with and without a swing, for a light and a heavy tail.
#
# **With a swing, daily correlations cost much more.** They leave capital
# {glue:text}`daily_swing_light` with the light tail, and {glue:text}`daily_swing_heavy` with the heavy one.
# Each curve is measured against its own model's capital.
# ```
#
# The swing itself multiplies the exact capital by {glue:text}`rise_light` with the light tail, and by
# {glue:text}`rise_heavy` with the heavy one. So leaving it out of the model is worse still.
#
# ## Finding a swing in a record
#
# {ref}`Diluting the correlation of counts <yearly-counts>` would give zero for the pair in
# {numref}`fig-swing`. So `op.fit` also follows the sizes of losses through time, and splits the
# correlation into two parts. Here it is on that figure's ten years.

# %%
dates = pd.Timestamp("2015") + pd.to_timedelta(np.floor(365.25 * decade["time"]), "D")
fit = op.fit(decade.assign(date=dates), threshold=0)
found = fit.correlation(window=1)

# %% tags=["hide-input"]
(row,) = found.itertuples()
truth = model.corr(1).iloc[0, 1]
if at_defaults:  # within 3.3 standard errors, as read from the interval
    assert abs(row.corr - truth) < 3.3 * (row.corr_high - row.corr_low) / (2 * 1.96)
    assert row.from_sizes > row.corr / 2 and row.corr_low > 0
names = {"from_counts": "From counts", "from_sizes": "From sizes", "corr": "Correlation"}
names |= {"corr_low": "95% from", "corr_high": "to"}
table = found[list(names)].rename(columns=names).assign(Truth=truth)
page.Table(table, digits=".2f", index=False)

# %% [markdown]
# ## What to take away
#
# - **Plot the typical size of a loss by year,** before you trust any correlation that was made from counts. With no threshold they
#   miss a swing, and with one they pass it off as shocks.
# - **The busier the bank, the more a swing matters.** More losses average out the luck, and leave the level.
# - **Decide between a trend and a swing in the open.** A few years cannot, and capital depends on it.
#
# ## Exercises
#
# **1.** A bank sells nine tenths of its branches, so that it has a tenth as many losses of the same sizes. What happens to the yearly
# correlation from a swing? Why is that not the answer for a bank that keeps only its largest tenth?
#
# <details class="fold"><summary>Show the solution</summary>
#
# It falls, since $n$ does: with fewer losses, more luck hides the swing. A threshold does not thin the losses at random. It keeps
# more of them when the level is high, which magnifies the swing about as much as the smaller number hides it.

# %%
for losses in (rate, rate / 10):
    print(f"{losses:g} losses a year: {float(corr.subs(values | {T: 1, n: losses})):.2f}")

# %% [markdown]
# </details>
#
# **2, for a class.** Take the pair of {numref}`fig-swing` with no swing. Let its sizes grow by 8% a year, and simulate ten years. What is the plain correlation of the yearly amounts?
# `op.fit` gives nearly the same capital with and without `inflation=0.08`. Read `fit.adjustments`, and say why.
