# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Next year, given this one
#
# A bank has just had a bad year. How much worse than usual will the next one be? Every figure so
# far has been a long-run one, averaged over busy times and quiet ones. But shocks fade slowly, so
# the losses of the last few months say something about the next few. This chapter finds out how
# much, and what that means for capital.

# %% mystnb={"code_prompt_show": "Show the parameters", "code_prompt_hide": "Hide the parameters"} tags=["parameters", "hide-input"]
seed = 0
scale = "quick"  # or "paper"
a = 12.0  # rise in the loss rate at a shock, up to 100
tau = 0.8  # years over which a shock fades, from 0.2 to 5
gamma = 30.0  # shocks a year, from 5 to 200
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
from scipy.interpolate import CubicSpline
from scipy.signal import lfilter

run = Run(seed, scale)
require("a", a, "from 1 to 100", lambda x: 1 <= x <= 100)
require("tau", tau, "from 0.2 to 5", lambda x: 0.2 <= x <= 5)
require("gamma", gamma, "from 5 to 200", lambda x: 5 <= x <= 200)
require("level", level, "from 0.9 to 0.9999", lambda x: 0.9 <= x <= 0.9999)
require_positive(sigma_low=sigma_low)
require("sigma_high", sigma_high, f"above sigma_low ({sigma_low})", lambda x: x > sigma_low)
at_defaults = (a, tau, gamma) == (12, 0.8, 30)

shocks = op.ShotNoise(a, tau, gamma)
counts = op.Model({"losses": op.Category(shocks, op.severity.gamma(1, 1))}).counts()

# %% [markdown]
# ## If we knew today's rate
#
# All past shocks fade at the same pace. So one number says all that the past has to say about the
# future: today's rate of losses, $\nu_0$. From here the rate has two parts. What is there today
# fades away, and new shocks build it up again towards its long-run mean $\lambda = a\tau\gamma$.
# Add both up over a window $T$, and we have the number of losses to expect.

# %%
a_, tau_, lam, nu0, T, t = sp.symbols("a tau lambda nu_0 T t", positive=True)

fading = nu0 * sp.exp(-t / tau_)  # what is left of today's rate
building = lam * (1 - sp.exp(-t / tau_))  # the mean lift from shocks still to come
expected = sp.integrate(fading + building, (t, 0, T))

# %% tags=["hide-input"]
b = sp.Symbol("b")
b_in_full = tau_ * (1 - sp.exp(-T / tau_))
page.quote(tau=(tau, "g"), b=(float(b_in_full.subs({tau_: tau, T: 1})), ".0%"))
page.equations(
    {
        r"E[N \mid \nu_0]": page.tidy(
            expected, lambda: lam * T + b * (nu0 - lam), {b: b_in_full}
        ),
        "b": page.tidy(b_in_full, lambda: tau_ * (1 - sp.exp(-T / tau_))),
    }
)

# %% [markdown]
# It is as if today's excess rate lasted for $b$ years, and then stopped. With a memory of
# {glue:text}`tau` years, next year keeps {glue:text}`b` of the excess.
#
# The whole distribution follows as easily. {doc}`Chapter 6 </chapters/06_capital>` added up the
# losses of every shock, before the window and within it. Once $\nu_0$ is known, the earlier shocks
# hold no more surprises: together they bring a Poisson number of losses, with mean $\nu_0 b$. So
# the transform of the total $Q$ becomes
#
# $$
# \begin{aligned}
# &\log E\big[e^{-uQ} \mid \nu_0\big] = \nu_0 b\,(\varphi - 1) \\
# &\quad + \gamma \int_0^T \big(e^{m(t)(\varphi - 1)} - 1\big)\,dt .
# \end{aligned}
# $$ (eq-given-today)
#
# As before, $\varphi$ is the transform of one loss, and a shock at time $t$ causes $m(t)$ losses in
# the window on average. `op.loss_distribution` and `op.simulate` take $\nu_0$ as `rates=`.

# %% mystnb={"code_prompt_show": "Checked: the mean and variance, by the transform and by simulation", "code_prompt_hide": "Hide the check"} tags=["hide-cell"]
u = sp.Symbol("u", positive=True)
m = a_ * tau_ * (1 - sp.exp(-(T - t) / tau_))
phi = sp.exp(-u)  # every loss is 1, so the total is the count


def cumulant(order: int) -> sp.Expr:
    past = (nu0 * b_in_full * (phi - 1)).diff(u, order).subs(u, 0)
    shock = sp.expand(sp.exp(m * (phi - 1)).diff(u, order).subs(u, 0))
    return (-1) ** order * (past + lam / (a_ * tau_) * sp.integrate(shock, (t, 0, T)))


assert sp.simplify(cumulant(1) - expected) == 0
busy = 1.3 * shocks.rate
values = {a_: a, tau_: tau, lam: shocks.rate, nu0: busy, T: 1}
mean, variance = (float(cumulant(order).subs(values)) for order in (1, 2))

n = np.arange(int(mean + 15 * variance**0.5))
chances = np.diff(op.loss_distribution(counts, rates=busy, rtol=1e-7).cdf(n), prepend=0)
np.testing.assert_allclose([chances @ n, chances @ (n - mean) ** 2], [mean, variance], 1e-4)

N = op.simulate(counts, run.size(100_000, 2_000_000), rates=busy, rng=run.rng("given"))
checks.refute(checks.variance(N["losses"]), counts.cov().iloc[0, 0], when=at_defaults)
checks.compare(
    {
        "Mean count": (checks.mean(N["losses"]), mean),
        "Its variance": (checks.variance(N["losses"]), variance),
    }
)

# %% [markdown]
# ## Estimating the hidden rate
#
# Nobody sees the rate. We see only the dates of losses. A natural estimate $\hat\nu$ drifts back
# towards $\lambda$ as the rate itself does, and is nudged whenever more or fewer losses arrive than
# it expected. If $dN$ losses come in a short time $dt$,
#
# $$
# d\hat\nu = -\frac{\hat\nu - \lambda}{\tau}\,dt + G\,(dN - \hat\nu\,dt) .
# $$ (eq-filter)
#
# This is a *Kalman filter*, and $G$ is its gain. A small gain is slow to notice a shock, and a large
# one mistakes chance for news. To choose it, follow the variance $P$ of the estimate's error. Fading
# and nudging both shrink the error. New shocks add to it, and so does the Poisson noise that each
# nudge lets in. In the long run these balance, and the best gain is the one that leaves the least.

# %%
G, P, size = sp.symbols("G P s", positive=True)  # s = aτ is the cluster size

shrinking = 2 * (1 / tau_ + G) * P
from_shocks = lam * size / tau_**2  # a²γ
from_noise = G**2 * lam
(balanced,) = sp.solve(from_shocks + from_noise - shrinking, P)
gain = max(sp.solve(balanced.diff(G), G), key=lambda x: x.subs({size: 1, tau_: 1}))
unknown = balanced.subs(G, gain) / (from_shocks * tau_ / 2)  # beside the rate's variance

# %% tags=["hide-input"]
root = sp.Symbol(r"\sqrt{1 + s}")
memory = 1 / (1 / tau_ + gain)
here = {size: a * tau, tau_: tau}
page.quote(
    filter_months=(12 * float(memory.subs(here)), 2),
    shock_months=(12 * tau, 2),
    unknown=(float(unknown.subs(here)), ".0%"),
)
in_full = {root: sp.sqrt(1 + size)}
page.equations(
    {
        "G": page.tidy(gain, lambda: (root - 1) / tau_, in_full),
        r"\text{memory}": page.tidy(memory, lambda: tau_ / root, in_full),
        r"P / \mathrm{Var}\,\nu": page.tidy(unknown, lambda: 2 / (1 + root), in_full),
    }
)

# %% [markdown]
# Here $s = a\tau$ is the number of losses that a shock causes. The estimate is a weighted count of
# recent losses, and it forgets each over the time $1/(1/\tau + G)$. **That memory is shorter than the
# shocks' own**, because newer losses keep replacing what older ones said. In our example it is
# {glue:text}`filter_months` months, against {glue:text}`shock_months`. Even so,
# {glue:text}`unknown` of the rate's variance stays unknown.

# %%
STEP = 1 / 365  # years


def filtered(dN: np.ndarray, shocks: op.ShotNoise) -> np.ndarray:
    """The estimate of the rate after each day's count."""
    G = (np.sqrt(1 + shocks.a * shocks.tau) - 1) / shocks.tau
    kept = np.exp(-STEP * (1 / shocks.tau + G))
    return shocks.rate + lfilter([G * np.sqrt(kept)], [1, -kept], dN - shocks.rate * STEP)


def history(shocks: op.ShotNoise, years: int, rng: np.random.Generator) -> pd.DataFrame:
    model = op.Model({"rate": op.Category(shocks, op.severity.gamma(1, 1))})
    days = op.simulate_intensity(model, years, STEP, rng).reset_index(drop=True)
    days["losses"] = rng.poisson(days["rate"] * STEP)
    return days.assign(estimate=filtered(days["losses"], shocks))


days = history(shocks, run.size(5_000, 20_000), run.rng("history"))

# %% mystnb={"code_prompt_show": "Checked: the filter's error", "code_prompt_hide": "Hide the check"} tags=["hide-cell"]
spread = counts.intensity_cov().iloc[0, 0]
errors = checks.mean((days["estimate"] - days["rate"]) ** 2 / spread)
slow = lfilter([STEP / tau], [1, -np.exp(-STEP / tau)], days["losses"] / STEP - shocks.rate)
with_shocks_memory = checks.mean((shocks.rate + slow - days["rate"]) ** 2 / spread)
checks.refute(with_shocks_memory, float(unknown.subs(here)), when=at_defaults)
checks.compare({"Share of the variance left": (errors, float(unknown.subs(here)))})

# %% [markdown]
# (fan)=
# ## After a bad year
#
# The figure stops the clock at the end of a busy year. Its fan comes from `fit.forecast`, which is
# given twenty years of dates and none of the true parameters. It weighs the past much as the filter
# does, but learns the memory from the record, and widens its band for that doubt.

# %% tags=["hide-input", "remove-output"]
by_year = days["losses"].groupby(days.index // 365).sum()
year = by_year[20:40].idxmax()  # the busiest of twenty years
today = 365 * (year + 1)
record = days["losses"][today - 20 * 365 : today]
dates = pd.date_range(end="2024-12-31", periods=len(record))
events = pd.DataFrame({"date": dates.repeat(record), "amount": 1.0})
fit = op.fit(events, start=dates[0], end=dates[-1], threshold=0)
ahead = np.arange(9) / 4
fan = 4 * pd.DataFrame([fit.forecast(1 / 4, ahead=x).iloc[-1] for x in ahead])
print(fan[["count_low", "count", "count_high"]].round(-1).to_numpy().tolist())

shown = days[today - 4 * 365 : today + 9 * 365 // 4]
time = (shown.index - today) * STEP
past = time < 0
fig, ax = plots.panels(height=3.3, narrow=True)
ax.axhline(shocks.rate, color=plots.MUTED, lw=0.8, ls="--", label="long-run mean")
ax.plot(time, shown["rate"], color=plots.MUTED, lw=0.8, label="hidden rate")
ax.plot(time[past], shown["estimate"][past], color=plots.SMALL, lw=1, label="its estimate")
edges = np.r_[ahead, 9 / 4]
band = {"baseline": fan["count_low"].to_numpy(), "fill": True, "alpha": 0.25, "lw": 0}
ax.stairs(fan["count_high"], edges, color=plots.LARGE, **band)
ax.stairs(fan["count"], edges, baseline=None, color=plots.LARGE, lw=2, label="forecast")
ax.set(xlabel="years from today", ylabel="losses a year", xlim=(-4, 9 / 4))
ax.set_ylim(0.85 * min(fan["count_low"].min(), shown["rate"].min()), None)
fig.legend(loc="outside upper center", ncols=2)
page.figure("given-fan", fig)

worst = by_year[:-1] >= by_year.quantile(0.9)
excess = [by_year.shift(-later)[:-1][worst].mean() / shocks.rate - 1 for later in range(3)]
if at_defaults:
    assert excess[0] > excess[1] > excess[2] > 0
page.quote(
    bad_year=(excess[0], ".0%"), next_year=(excess[1], ".0%"), year_after=(excess[2], ".0%")
)

# %% [markdown]
# ```{glue:figure} given-fan
# :name: fig-given-fan
# :width: 520px
# :alt: A hidden rate of losses, a jagged estimate that tracks it, and a forecast that falls back to the mean.
#
# **The forecast starts near today's estimate, and returns to the long-run rate.** The band holds
# 95% of each quarter's possible counts, drawn as a yearly rate. The grey line goes on to show what
# the rate then did.
# ```
#
# Now we can answer the opening question. The worst tenth of years have {glue:text}`bad_year` more
# losses than usual. The years after them have {glue:text}`next_year` more, and the years after those
# {glue:text}`year_after` more. A bad year is a warning, but not all of it repeats. Part was luck, and part had faded
# before the year was out. The shorter the memory, the less is left.
#
# (capital-today)=
# ## Capital, given today
#
# Return to the ORX bank of chapter 6. Its seven categories share all their shocks, so their rates
# rise and fall together. We compute its capital at each level of today's rate.

# %%
light, heavy = like_orx(sigma_low), like_orx(sigma_high)


def next_year(bank: op.Model, busy: float) -> op.LossDistribution:
    """The law of next year's loss, if every rate is `busy` times its long-run mean."""
    rates = {name: busy * x.frequency.rate for name, x in bank.categories.items()}
    return op.loss_distribution(bank, rates=rates, rtol=1e-5)


# %% tags=["hide-input", "remove-output"]
parts = [x.frequency for x in light.categories.values()]
whole = op.ShotNoise(sum(x.a for x in parts), parts[0].tau, parts[0].gamma)
weeks = history(whole, run.size(10_000, 40_000), run.rng("bank"))[::7] / whole.rate
quiet, hectic = weeks["rate"].quantile([0.1, 0.9])
grid = np.linspace(weeks["rate"].min(), weeks["rate"].max(), 13)

tenths = pd.qcut(weeks["estimate"], 10, labels=False)


def study(bank: op.Model) -> dict:
    """Capital at each rate. For each tenth of the estimate, the breaches and the capital."""
    usual = op.loss_distribution(bank).value_at_risk(level)
    laws = [next_year(bank, x) for x in grid]
    amounts = usual * np.linspace(0.6, 1.4, 161)
    beyond = CubicSpline(grid, [1 - law.cdf(amounts) for law in laws])
    chances = np.array([beyond(x).mean(axis=0) for _, x in weeks["rate"].groupby(tenths)])
    return {
        "usual": usual,
        "capital": CubicSpline(grid, [law.value_at_risk(level) for law in laws]),
        "breaches": chances[:, len(amounts) // 2] / (1 - level),
        "following": np.array([np.interp(level, 1 - x, amounts) for x in chances]),
    }


low, high = study(light), study(heavy)
if (sigma_low, sigma_high, level) == (0.5, 2, 0.999):
    assert low["breaches"][-1] > low["breaches"].sum() / 2  # mostly in busy times
    assert high["breaches"][-1] < high["breaches"].sum() / 5  # in any year
    assert low["following"].mean() < low["usual"] < low["following"][-1]
fig, (top, bottom) = plots.panels(2, height=5, narrow=True)
x = np.linspace(*weeks["rate"].quantile([0.002, 0.998]))
for name, found, color, side in [
    ("light tail", low, plots.SMALL, -0.2),
    ("heavy tail", high, plots.SERIES[2], 0.2),
]:
    top.plot(x - 1, found["capital"](x) / found["usual"] - 1, color=color, label=name)
    bottom.bar(np.arange(1, 11) + side, found["breaches"], 0.4, color=color)
top.axvspan(quiet - 1, hectic - 1, color=plots.MUTED, alpha=0.13, lw=0)
top.axhline(0, color=plots.EXACT, lw=0.8)
top.set(title="Capital, beside its long-run figure", xlabel="today's rate, beside its mean")
for axis in (top.xaxis, top.yaxis):
    axis.set_major_formatter(PercentFormatter(1, decimals=0))
top.legend()
bottom.axhline(1, color=plots.EXACT, lw=0.8)
bottom.set(title="Breaches of the long-run figure ÷ those promised", xticks=range(1, 11))
bottom.set_xlabel("tenths of the time, from the lowest estimate to the highest")
page.figure("given-capital", fig)


def millions(x: float) -> str:
    return f"€{x / 1000:,.0f} million"


page.quote(
    long_run=(low["usual"], millions),
    light_quiet=(float(low["capital"](quiet)), millions),
    light_hectic=(float(low["capital"](hectic)), millions),
    breaches=(low["breaches"][-1], 2),
    breach_share=(low["breaches"][-1] / low["breaches"].sum(), ".0%"),
    heavy_range=(high["capital"](hectic) / high["capital"](quiet) - 1, ".0%"),
    heavy_breaches=(high["breaches"][-1], 2),
    saving=(1 - low["following"].mean() / low["usual"], ".0%"),
    climb=(low["following"][-1] / low["following"][0] - 1, ".0%"),
)

# %% [markdown]
# ```{glue:figure} given-capital
# :name: fig-given-capital
# :width: 480px
# :alt: Capital rises with today's rate for both tails. Breaches gather in busy times only for the light tail.
#
# **With a light tail, long-run capital fails mostly in busy times.** Above: capital if today's rate
# were known. The rate lies in the shaded range eight years out of ten. Below: how often the
# long-run figure is exceeded, by the estimate of the rate when the year began.
# ```
#
# With the light tail, capital runs from {glue:text}`light_quiet` to {glue:text}`light_hectic` across
# the shaded range. The long-run figure, {glue:text}`long_run`, lies near the top, because it must
# also cover not knowing the rate.
#
# A real bank has only an estimate. We give it the filter, with the true parameters, and take the tenth of the time in which its estimate is highest. The bank
# then exceeds its long-run capital **{glue:text}`breaches` times as often as its level
# promises**, and that tenth holds {glue:text}`breach_share` of all breaches. The long-run figure is right
# on average, but it fails when the bank could have seen trouble coming.
#
# A heavy tail changes this. Capital still moves by {glue:text}`heavy_range` across the range, since
# ordinary losses are a part of it. But a breach is now one huge loss, which can come in any year. So
# the busiest tenth has only {glue:text}`heavy_breaches` times its due.

# %% mystnb={"code_prompt_show": "Checked: averaging over today's rate gives the long-run law", "code_prompt_hide": "Hide the check"} tags=["hide-cell"]
rows = {}
for p in (0.5, 0.9, level):
    amount = op.loss_distribution(light, rtol=1e-5).value_at_risk(p)
    given = CubicSpline(grid, [1 - next_year(light, x).cdf(amount) for x in grid])
    rows[f"Years in 1,000 above the {100 * p:g}% point"] = (
        checks.mean(1000 * given(weeks["rate"])),
        1000 * (1 - p),
    )
checks.refute(checks.mean(given(weeks["rate"])), given(1), when=level == 0.999)
checks.compare(rows, heading="Long run")

# %% [markdown]
# ## The price of following the rate
#
# Why not let capital follow the estimate? The light-tailed bank would keep its promise at all times, and hold
# {glue:text}`saving` less on average. But from the quietest tenth of the time to the busiest, its
# capital would have to rise by {glue:text}`climb`. It would be asked for that money just after a run
# of losses, when money is hardest to find. Such a rule is called *procyclical*.
#
# So the report keeps the long-run figure as its headline, and shows the forecast beside it. Use the
# forecast for budgets, for stress tests, and as a warning. The
# {ref}`manual <forecasts-tested>` says how it did on real records.
#
# ## Exercise
#
# A manager estimates today's rate by the plain count of the last twelve months. How much of the rate's
# variance does that leave unknown? Which length of window does best, and does it match the filter?
#
# <details class="fold"><summary>Show the solution</summary>
#
# A short window is noisy, and a long one is out of date. The best one still loses to the filter,
# which also leans towards the long-run mean.

# %%
for months in (1, 3, 6, 12, 24):
    window = round(months * 365 / 12)
    plain = days["losses"].rolling(window).mean() / STEP
    left = ((plain - days["rate"]) ** 2).mean() / spread
    assert left > errors.value
    print(f"{months:>2} months: {left:.0%}")
print(f"the filter: {errors.value:.0%}")

# %% [markdown]
# </details>
