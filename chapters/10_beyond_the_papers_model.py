# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Other models, and real records
#
# All our lessons so far come from one model, in which shocks fade at one speed. Real losses can be linked in other ways.
# One storm may damage a branch and stop a payment on the same day. A fraud may bring a lawsuit months later.
#
# So which lessons are about losses, and which only about that model? And does any real record show a correlation
# that grows with the horizon?

# %% mystnb={"code_prompt_show": "Show the parameters", "code_prompt_hide": "Hide the parameters"} tags=["parameters", "hide-input"]
seed = 0
scale = "quick"  # or "paper"
tau = 0.25  # years over which a shock fades, from 0.02 to 2
cluster = 5.0  # losses from one shock, on average, from 0.5 to 20
share = 0.3  # of the losses come in same-day pairs, in the model that has them
lag = 0.25  # years by which one category follows the other, in that model; up to 2
# The rest apply to the last section.
file = ""  # a CSV, TSV or xlsx file with dates and categories; blank for the breaches
date = ""  # the names of its columns; blank to find them
category = ""
amount = ""  # a column of amounts to add up; blank to count the rows
dayfirst = None  # whether 01/02/2024 is in February
busiest = 4  # the number of its categories to use
degree = 1  # of the trend that is taken out: 1 is a straight line, and at most 3

# %% mystnb={"code_prompt_show": "Show the set-up", "code_prompt_hide": "Hide the set-up"} tags=["hide-input"]
from typing import Any

import numpy as np
import oprisk_lib as op
import pandas as pd
import sympy as sp
from oprisk_lib.notebook import Run, checks, page, plots, report, require, sliders
from scipy.optimize import least_squares

run = Run(seed, scale)
require("tau", tau, "from 0.02 to 2", lambda x: 0.02 <= x <= 2)
require("cluster", cluster, "from 0.5 to 20", lambda x: 0.5 <= x <= 20)
require("share", share, "from 0 to 1", lambda x: 0 <= x <= 1)
require("lag", lag, "from 0 to 2", lambda x: 0 <= x <= 2)
require("busiest", busiest, "a whole number from 2 to 16", lambda x: x in range(2, 17))
require("degree", degree, "0, 1, 2 or 3", lambda x: x in range(4))
at_defaults = (tau, cluster, share, lag) == (0.25, 5, 0.3, 0.25)
DAY, MONTH = plots.HORIZONS["day"], plots.HORIZONS["month"]

# %% [markdown]
# (five-links)=
# ## Five ways to be linked
#
# Take two like categories, and count their losses.
#
# Shared shocks
# : The paper's model, with every shock hitting both categories.
#
# Same-day pairs
# : Some events cause a loss in each category at once, as in {cite:t}`lindskog2003`. The other losses come from shocks
#   that are *not* shared.
#
# A lag
# : Shocks are shared, but reach the second category later.
#
# Two memories
# : All shocks are shared. Half of the losses come from some that fade ten times faster, and half from others that fade
#   ten times slower.
#
# Contagion
# : There are no shocks. Each loss provokes losses in the other category, and those provoke more. This is a pair of
#   Hawkes processes {cite:p}`hawkes1971`, whose correlation by horizon {cite:t}`bacry2013` derived for prices.
#
# ```{glue:any} five-models
# ```
#
# ## One integral for them all
#
# {cite:t}`brown2023` point out that their method needs no particular model. Let $K(t)$ be the covariance of the two
# flows of losses at the lag $t$. A window holds $T - |t|$ years' worth of pairs of moments that lie $t$ apart, so
#
# $$
# \mathrm{Cov}(N_1, N_2) = \int_{-T}^{T} K(t)\,(T - |t|)\,dt .
# $$ (eq-any-kernel)
#
# Our five models need only two shapes of $K$. The rate of losses cancels in a correlation, so take it as 1. Events that come at the very same time are a *spike* at
# lag 0, which adds their rate times $T$. Shocks with the cluster size $s$ and the memory $\tau$ are a *hump*,
# $s\,e^{-|t|/\tau}/2\tau$. A lag $d$ moves the hump's peak from 0 to $d$.

# %%
T, t, s, tau_, d, p = sp.symbols("T t s tau d p", positive=True)
hump = s / (2 * tau_) * sp.exp(-t / tau_)  # for t > 0; the other side is its mirror image
centred = 2 * sp.integrate(hump * (T - t), (t, 0, T))

# The triangle T − |t| is a second difference of such integrals, at d − T, d and d + T.
moved = (centred.subs(T, abs(T - d)) + centred.subs(T, T + d)) / 2 - centred.subs(T, d)

# %% mystnb={"code_prompt_show": "Show the check", "code_prompt_hide": "Hide the check"} tags=["hide-input"]
values = {s: cluster, tau_: tau, d: lag, p: share}
for span in (MONTH, 1, 10):
    by_numbers = op.window_covariance(
        lambda x: cluster / (2 * tau) * np.exp(-abs(x - lag) / tau), span, peaks=[lag]
    )
    np.testing.assert_allclose(
        float(moved.subs(values | {T: span})), by_numbers, 1e-6, 1e-12
    )

g = sp.Function("g")
where = {g: sp.Lambda((T, t), T + t * (sp.exp(-T / t) - 1))}
page.equation(
    r"\mathrm{Cov}_\text{hump}", page.tidy(centred, lambda: s * g(T, tau_), where)
)

# %% [markdown]
# That is the $g$ of {doc}`chapter 2 </chapters/02_inhomogeneous_model>`. For any other shape, `op.window_covariance` does
# the integral. A variance is the same integral over a category's own $K$, whose spike is the luck of single losses.
#
# Contagion takes one more step. If a loss provokes $n$ others, the *sum* of the two counts feeds itself with the strength $n$,
# and their *difference* with $-n$. Each is then a Hawkes process, as in {ref}`chapter 2 <other-frequency-models>`. Let $V_+$
# and $V_-$ be their variances for one loss a year. Both hold the losses of two categories, so
#
# $$
# \mathrm{Cov}(N_1, N_2) = \frac{2V_+ - 2V_-}{4} .
# $$ (eq-contagion)
#
# We choose $n$, and how soon one loss provokes the next, so that the sum varies just as it does under shared shocks.


# %%
def slow(size: Any, memory: Any) -> sp.Expr:
    return centred.subs({s: size, tau_: memory}, simultaneous=True)


n = 1 - 1 / sp.sqrt(1 + 2 * s)
V_sum, V_difference = (
    T + slow((1 - x) ** -2 - 1, tau_ * (1 - n) / (1 - x)) for x in (n, -n)
)
both = (slow(s, tau_ / 10) + slow(s, 10 * tau_)) / 2

models = {  # the covariance and the variance, for one loss a year
    "shared shocks": (centred, T + centred),
    "same-day pairs": (p * T, T + (1 - p) * centred),
    "a lag": (moved, T + centred),
    "two memories": (both, T + both),
    "contagion": ((V_sum - V_difference) / 2, (V_sum + V_difference) / 2),
}

# %% tags=["hide-input", "remove-output"]
curves = {name: covariance / variance for name, (covariance, variance) in models.items()}
colors = [plots.EXACT, *plots.SERIES[2:4], plots.LARGE, plots.SERIES[4]]
chart = sliders.Chart(
    "Correlation of counts",
    T,
    {name: (x, color) for (name, x), color in zip(curves.items(), colors, strict=True)},
    ticks=[0, 0.2, 0.4, 0.6, 0.8, 1],
)
times = [x * DAY for x in (7, 14)] + [x * MONTH for x in (1, 2, 3, 6)] + [1, 2]
controls = [
    sliders.Slider(
        "Memory", tau_, tau, times, ["a shock fades over ", sliders.duration(tau_)]
    ),
    sliders.Slider(
        "Cluster size", s, cluster, [0.5, 1, 2, 3, 10, 20], ["losses from one shock: ", s]
    ),
    sliders.Slider(
        "Pairs", p, share, [x / 10 for x in range(11)], [100 * p, "% of losses"]
    ),
    sliders.Slider(
        "Lag", d, lag, [0, *times], ["the second follows by ", sliders.duration(d)]
    ),
]
words = []
for name in ("shared shocks", "same-day pairs"):
    words += [f"{name.capitalize()} give ", curves[name].subs(T, DAY), " by the day and "]
    words += [curves[name].subs(T, 1), " by the year. "]
words += ["With a lag, the year has ", curves["a lag"].subs(T, 1), "."]
caption = (
    "In every model the correlation depends on the horizon, but it need not rise. "
    "The dots mark one year."
)
sliders.show("five-models", chart, controls, words, caption)

falling = sp.lambdify(T, curves["same-day pairs"].subs(values))
page.quote(pairs_day=(falling(DAY), ".2f"), pairs_year=(falling(1), ".2f"))
page.quote(share=(share, ".0%"), falls="falls" if 0 < share < 1 else "is flat")
if at_defaults:  # the curves cross, as the table of lessons says
    day, year = (
        {k: x.subs(values | {T: span}) for k, x in curves.items()} for span in (DAY, 1)
    )
    assert max(day, key=day.get) == min(year, key=year.get) == "same-day pairs"

# %% mystnb={"code_prompt_show": "Checked: all five, on losses simulated one by one", "code_prompt_hide": "Hide the check"} tags=["hide-cell"]
rng, years, rate = run.rng("five"), run.size(quick=20_000, paper=400_000), 10


def moments(count: float) -> np.ndarray:
    """The times of so many events a year, from long before the record."""
    return rng.uniform(-500, years, rng.poisson(count * (years + 500)))


def caused(times: np.ndarray, size: float, memory: float) -> np.ndarray:
    """Each time has a Poisson number of losses, each after an exponential wait."""
    causes = times.repeat(rng.poisson(size, len(times)))
    return causes + rng.exponential(memory, len(causes))


def shared(losses: float, memory: float) -> list[np.ndarray]:
    shocks = moments(losses / cluster)
    return [caused(shocks, cluster, memory) for _ in range(2)]


def contagion(n: float) -> list[np.ndarray]:
    generations = [[moments((1 - n) * rate) for _ in range(2)]]
    while any(map(len, generations[-1])):
        generations.append([caused(x, n, tau * (1 - n)) for x in generations[-1][::-1]])
    return [*map(np.concatenate, zip(*generations, strict=True))]


pairs, (first, second) = moments(share * rate), shared(rate, tau)
fast, lasting = shared(rate / 2, tau / 10), shared(rate / 2, 10 * tau)
histories = {
    "shared shocks": [first, second],
    "same-day pairs": [np.r_[pairs, shared((1 - share) * rate, tau)[0]] for _ in range(2)],
    "a lag": [first, second + lag],
    "two memories": [np.r_[x, y] for x, y in zip(fast, lasting, strict=True)],
    "contagion": contagion(float(n.subs(values))),
}
rows = {}
for name, history in histories.items():
    for label, span in {"month": MONTH, "year": 1}.items():
        x, y = (np.histogram(z, round(years / span), (0, years))[0] for z in history)
        covariance, variance = (
            rate * float(z.subs(values | {T: span})) for z in models[name]
        )
        checks.require(checks.variance(x), variance)
        rows[f"{name}, by the {label}"] = checks.covariance(x, y), covariance
        if name != "shared shocks" and label == "month":  # the paper's formula must not do
            papers = rate * float(centred.subs(values | {T: span}))
            checks.refute(checks.covariance(x, y), papers, when=at_defaults)
checks.compare(rows, heading=f"Covariance, at {rate} losses a year")

# %% [markdown]
# (lessons-that-survive)=
# ## Which lessons survive
#
# The curve for same-day pairs {glue:text}`falls`. With {glue:text}`share` of the losses in pairs, it goes from {glue:text}`pairs_day` by the
# day to {glue:text}`pairs_year` by the year. Longer windows add only the
# clusters, which are not shared.
#
# | Lesson | Outside the paper's model |
# |---|---|
# | A correlation belongs to a horizon. | **Holds** in all five. |
# | A daily correlation does not fix the yearly one. | **Holds.** The curves cross: the highest by the day can be the lowest by the year. |
# | The curve levels off in windows far longer than any memory or lag. | **Holds**, by {eq}`eq-any-kernel`. But that can be well past a year. |
# | Heavy tails make amounts less correlated than counts. | **Holds** while the sizes of all losses are independent. One event's losses may not be. |
# | The correlation rises with the window, so a short one understates capital. | **Fails** if the fast part is shared and the slow part is not. |
# | One memory converts between horizons. | **Fails** with a lag, or with several memories. |
#
# That is why `op.fit` does not assume the paper's model when it {doc}`estimates a correlation </manual/methods>`.
#
# (real-records)=
# ## A real record: birds and aircraft
#
# Banks do not publish dated losses, so we borrow other mishaps. The US Federal Aviation Administration lists strikes of wildlife on
# aircraft, and our copy has {glue:text}`birds_events` of them from {glue:text}`birds_span`. Few have a cost, so we count them. The
# categories are the four busiest phases of flight, from the take-off run to the landing roll.
#
# Anything that moves all four together makes a correlation, and that includes the migrating seasons and the growth of reporting.
# Their causes are known and can be foreseen, so we also take out what a trend, the month and the weekday lead us to expect.


# %%
def expected(daily: pd.DataFrame, degree: int) -> pd.DataFrame:
    """A trend for each category, times a factor for the month and one for the weekday."""
    powers = np.vander(np.linspace(-1, 1, len(daily)), degree + 1)
    trend = powers @ np.linalg.lstsq(powers, daily)[0]
    fitted = pd.DataFrame(trend.clip(1e-9), daily.index, daily.columns)
    for kind in (daily.index.month, daily.index.day_of_week):
        seen, so_far = (x.groupby(kind).transform("sum") for x in (daily, fitted))
        fitted *= (seen / so_far).fillna(0)
    return fitted


# %% [markdown]
# How large a correlation could chance alone give? Slide each category's series along by a random number of days, wrapping it
# round at the end. Each keeps its own bursts and waves, but no longer keeps time with the others. Many such shifts give a band.

# %% tags=["hide-input", "remove-output"]
PERIODS = {"D": DAY, "W": 7 * DAY, "M": MONTH, "Q": 1 / 4, "Y": 1}


def by_day(events: pd.DataFrame, categories: int) -> pd.DataFrame:
    names = events["category"].value_counts(sort=False).nlargest(categories).index
    sums = events.groupby([events["date"].dt.normalize(), "category"])["amount"].sum()
    return sums.unstack(fill_value=0)[names].asfreq("D", fill_value=0)


def curve(daily: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """The mean correlation over pairs in windows of the calendar, and what chance gives."""
    table, means = daily.to_numpy(), {}
    days, categories = table.shape
    shifts = rng.integers(days, size=(run.size(quick=400, paper=4000), 1, categories))
    shifts[0] = 0  # the record itself
    running = np.pad(np.r_[table, table].cumsum(axis=0), [(1, 0), (0, 0)])
    for period, span in PERIODS.items():
        edges = np.r_[np.unique(daily.index.to_period(period).asi8, True)[1], days]
        sums = np.diff(running[edges[:, None] + shifts, np.arange(categories)], axis=1)
        sums = sums[:, np.diff(edges) > 0.9 * 365 * span]  # whole windows
        if sums.shape[1] >= 5:
            z = (sums - sums.mean(1, keepdims=True)) / (sums.std(1, keepdims=True) + 1e-300)
            products = z.sum(2) ** 2 - (z**2).sum(2)
            means[span] = products.mean(1) / (categories * (categories - 1))
    means = pd.DataFrame(means)
    shifted = means[1:]
    found = {"corr": means.loc[0], "low": shifted.quantile(0.025)}
    found["high"] = shifted.quantile(0.975)
    # A gap is clear if under 5% of the shifted records have one as wide in any window.
    gaps = abs(means - shifted.mean()) / shifted.std()
    found["clear"] = gaps.loc[0] > gaps[1:].max(axis=1).quantile(0.95)
    return pd.DataFrame(found)


def show(key: str, events: pd.DataFrame, categories: int, degree: int) -> pd.DataFrame:
    """Draw and quote a record's two curves, and the estimate from its monthly totals."""
    daily, rng = by_day(events, categories), run.rng(key)
    raw, left = curve(daily, rng), curve(daily - expected(daily, degree), rng)
    months = daily.resample("MS")
    totals = op.fit_totals(months.sum()[months.size() >= 24])
    ends = ["corr", "corr_low", "corr_high"]
    fit = pd.DataFrame({x: totals.correlation(x)[ends].mean() for x in (MONTH, 1 / 4, 1)}).T

    fig, axes = plots.panels(2, height=5, narrow=True, sharey=True)
    for ax, found in zip(axes, (raw, left), strict=True):
        ax.fill_between(found.index, found.low, found.high, color="#dfe2e6", label="chance")
        ax.axhline(0, color=plots.MUTED, lw=0.6)
        ax.plot(found["corr"], "o-", color=plots.SMALL, label="observed")
        plots.horizon_axis(ax, ["day", "week", "month", "quarter", "year"])
    beside = 1.15 * fit.index
    axes[1].vlines(beside, fit.corr_low, fit.corr_high, plots.LARGE, lw=2.5)
    axes[1].plot(beside, fit["corr"], "s", color=plots.LARGE, label="op.fit_totals")
    axes[0].set(
        title="As recorded",
    )
    fig.supylabel("mean correlation of the pairs", size=9)
    axes[1].set(title="Without trend, season and weekday")
    axes[1].legend(loc="upper left")
    page.figure(f"{key}-curves", fig)

    quotes = {"events": len(events), "span": f"{daily.index[0]:%Y} to {daily.index[-1]:%Y}"}
    for name, found in {"raw": raw, "left": left, "fit": fit}.items():
        quotes[f"{name}_last"] = found["corr"].iloc[-1], ".2f"
    quotes |= {f"fit_{x}": (fit[f"corr_{x}"].iloc[-1], ".2f") for x in ("low", "high")}
    quotes |= {
        "raw_day": (raw["corr"].iloc[0], ".2f"),
        "left_day": (left["corr"].iloc[0], ".2f"),
    }
    page.quote(**{f"{key}_{name}": x for name, x in quotes.items()})
    table = pd.concat([raw["corr"], left], axis=1)
    table.index = ["Day", "Week", "Month", "Quarter", "Year"][: len(table)]
    return table.set_axis(
        ["As recorded", "Adjusted", "Chance, from", "to", "Clear"], axis=1
    )


strikes = op.read_losses(report.BIRD_STRIKES, amount=False).events
birds = show("birds", strikes, 4, 1)
above = birds["Adjusted"] > birds["to"]
assert above["Day":"Quarter"].all() and not above["Year"]  # as the text says
assert birds["Clear"]["Week":"Quarter"].all()
for window in ("month", "quarter"):
    page.quote(**{f"birds_left_{window}": (birds.at[window.title(), "Adjusted"], ".2f")})
print(birds.round(2))


def adjusted(daily: pd.DataFrame, degree: int, period: str) -> float:
    """One point of the lower curve."""
    windows = (daily - expected(daily, degree)).groupby(daily.index.to_period(period))
    sums = windows.sum()[windows.size() > 0.9 * 365 * PERIODS[period]]
    return sums.corr().to_numpy()[np.triu_indices(daily.shape[1], 1)].mean()


# Match shared shocks to the month and the quarter. Then let them move the expected counts.
daily = by_day(strikes, 4)
usual = expected(daily, 1)
shocks_give = sp.lambdify((T, s, tau_), curves["shared shocks"])
seen = birds["Adjusted"][["Month", "Quarter"]].to_numpy()
matched = least_squares(
    lambda x: shocks_give(np.r_[MONTH, 1 / 4], *np.exp(x)) - seen, [0, -2]
)
size, memory = np.exp(matched.x)
typical = 365 * (usual**2).sum().sum() / usual.sum().sum()  # the rate that a strike meets
shocks = op.ShotNoise(size / memory, memory, typical / size)
weather = op.Model({"rate": op.Category(shocks, op.severity.gamma(1, 1))})
by_year = []
for rng in run.rng("matched").spawn(run.size(quick=200, paper=2000)):
    rates = op.simulate_intensity(weather, (len(daily) + 0.5) * DAY, DAY, rng).to_numpy()
    counts = pd.DataFrame(rng.poisson(usual * rates / typical), daily.index)
    by_year.append(adjusted(counts, 1, "Y"))

np.testing.assert_allclose(adjusted(daily, 1, "Y"), birds.at["Year", "Adjusted"])
as_low = np.mean(np.array(by_year) <= birds.at["Year", "Adjusted"])
assert as_low < 0.1
page.quote(birds_predicted=(shocks_give(1, size, memory), ".2f"), as_low=(as_low, ".0%"))
page.quote(birds_curved=(adjusted(daily, 2, "Y"), ".2f"))

# %% [markdown]
# ```{glue:figure} birds-curves
# :name: fig-birds
# :width: 520px
# :alt: A correlation that climbs steeply with the window, and the same without trend and season, which is much lower.
#
# **Most of the climb is season and growth.** The curves average six pairs, and the grey band holds 95% of such averages after shifting.
# The light blue bars are the 95% intervals that `op.fit_totals` gets for a typical *single* pair, from monthly counts alone.
# ```
#
# The upper panel looks like a triumph for the paper, and it is a trap. What remains below is more modest, but **up to a quarter the climb is
# real**. It goes from {glue:text}`birds_left_day` by the day to {glue:text}`birds_left_quarter` by the quarter, well above what chance gives. Weather, or a flock
# that stays for weeks, could be the shared shock.
#
# **The year is lower than the paper's model predicts.** Shared shocks that match the month and the quarter give {glue:text}`birds_predicted`
# by the year, and the record has {glue:text}`birds_left_last`. Only {glue:text}`as_low` of records simulated from those shocks fall so low.
#
# A curved trend explains a little of that, and lifts the year to {glue:text}`birds_curved`. The rest may be chance in a dozen years, or slow
# changes that the categories do not share. Either way, a climb over months does not promise a higher year.
#
# (your-own-record)=
# ## Your own record
#
# This section draws the same for {doc}`chapter 7 </chapters/07_your_own_losses>`'s breaches of health data, or for a file of
# yours. It needs only dates and categories.
#
# ```bash
# oprisk run 10 -p file losses.csv
# ```

# %% tags=["hide-input", "remove-output"]
columns = {"date": date or None, "category": category or None, "amount": amount or False}
own = op.read_losses(file or report.BREACHES, dayfirst=dayfirst, **columns)
if own.resolution != "day":
    raise ValueError(f"file must give the day of each row, got only the {own.resolution}")
if own.events["category"].nunique() < 2:
    raise ValueError("file must have two categories or more; name their column as category")
table = show("own", own.events, int(busiest), int(degree))
beyond = table.index[table.pop("Clear")]
says = f"is clearly beyond chance by the {', '.join(beyond).lower()}"
page.quote(own_says=says if len(beyond) else "is nowhere clearly beyond chance")
page.quote(own_of="amounts" if amount else "counts")

# %% [markdown]
# ```{glue:figure} own-curves
# :name: fig-own-record
# :width: 520px
# :alt: The same two curves for another record, each with the band that chance gives.
#
# **Without trend and calendar, the correlation of {glue:text}`own_of` {glue:text}`own_says`.** The record has
# {glue:text}`own_events` rows, from {glue:text}`own_span`. A window is drawn if the record holds five or more.
# ```

# %% mystnb={"code_prompt_show": "Show the numbers", "code_prompt_hide": "Hide the numbers"} tags=["hide-cell"]
page.Table(table, digits=".2f")

# %% [markdown]
# A gap is called *clear* only if fewer than one shifted record in twenty has so wide a gap in any window.
#
# (what-a-date-means)=
# ### What a date means
#
# Dates of booking or payment put into one day what happened apart. The City of Chicago pays its lawsuits in runs, so its
# departments are more correlated by the day than by the year. US railway accidents, which are dated when they happen, show the paper's
# effect at every horizon. The {ref}`manual <real-curves>` has both curves.
#
# ## What to take away
#
# - **Measure the whole curve, and do not assume its shape.** It can fall as well as rise.
# - **Take out what can be foreseen, and say that you did.** A shared season or trend gives a steep climb with no shock at all. But a
#   trend with no known cause may be a slow shock, and so a risk.
# - **Draw the band of chance.** It widens with the window, however many events there are.
#
# ## Exercises
#
# **1.** Two categories have a correlation of 0.3 by the day. Using only same-day pairs and shocks, how low and how high can
# their yearly correlation be? Try clusters of 20, with a memory of three months.
#
# <details class="fold"><summary>Show the solution</summary>
#
# Almost anywhere. If no shock is shared, the clusters drown the pairs. If all are, they add to them.

# %%
for sharing in (0, 1):
    mixed = (p * T + sharing * (1 - p) * centred) / (T + (1 - p) * centred)
    mixed = mixed.subs({s: 20, tau_: 0.25})
    (needed,) = sp.solve(mixed.subs(T, DAY) - 0.3, p)
    print(f"{sharing:4.0%} of shocks shared: {float(mixed.subs({p: needed, T: 1})):.2f}")

# %% [markdown]
# </details>
#
# **2, for a class.** Every fraud brings one lawsuit, after a wait that is equally likely to be anything up to two years. Frauds
# are Poisson. Write down $K(t)$, and find the correlation of the yearly counts with `op.window_covariance`. Check it by simulation.
