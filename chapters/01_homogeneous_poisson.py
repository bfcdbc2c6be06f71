# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Poisson losses, in small windows and large
#
# A clerk sends a payment twice. A customer's card is cloned. A server fails on pay day. Each is an
# *operational loss*: money lost because people, processes or systems failed, or because of an event
# outside the bank. A bank writes each one into a register, with a date, an amount and a *category*
# such as fraud.
#
# The register grows day by day, but the bank holds *capital*, money of its own, against a bad
# *year*. It has thousands of days on record and only a handful of years. So it is tempting to
# measure things by the day and scale them up. When does that work?
#
# To find out, we cut time into *windows* of equal length and add up the losses in each. The length
# of a window is also called the *horizon*. We follow {cite:t}`brown2023`, "the paper" from here on.
# It writes $R$ for the total in a small window $\Delta t$, drawn in dark blue, and $Q$ for the
# total in a large window $T$, drawn in light blue. Time is measured in years.

# %% mystnb={"code_prompt_show": "Show the parameters", "code_prompt_hide": "Hide the parameters"} tags=["parameters", "hide-input"]
seed = 0
scale = "quick"  # or "paper"
nu_r = 75.0  # losses a year
dt = 0.001  # the small window, in years; it must divide a year
window = 1.0  # the large window of the worked example, in years
alpha = 20.0  # shape of the example's gamma severity
beta = 3.0  # its scale
workers = 0  # threads; 0 for one a core
scheduler = ""  # address of a Dask scheduler
checkpoints = ""  # folder for finished points

# %% mystnb={"code_prompt_show": "Show the set-up", "code_prompt_hide": "Hide the set-up"} tags=["hide-input"]
import numpy as np
import oprisk_lib as op
import sympy as sp
from oprisk_lib.notebook import (
    Run,
    checks,
    page,
    plots,
    require_positive,
    severity_sweep,
    sliders,
    sweep_plot,
)

run = Run(seed, scale, workers, scheduler, checkpoints)
require_positive(nu_r=nu_r, dt=dt, window=window, alpha=alpha, beta=beta)
# A wrong formula must fail at these values. At others it may come close to the truth.
defaults = (nu_r, dt, window, alpha, beta) == (75, 0.001, 1, 20, 3)

# %% tags=["hide-input", "remove-output"]
day, sizes = 1 / 365, op.severity.gamma(alpha, beta)
steady = op.Model({"losses": op.Category(op.Poisson(nu_r), sizes)})
daily = op.simulate(
    steady, years=2000, window=day, rng=run.rng("picture")
).losses.to_numpy()
yearly = daily.reshape(-1, 365).sum(axis=1)

linked = op.Category(op.ShotNoise(a=12, tau=0.5, gamma=12.5), op.severity.gamma(20, 3))
preview = op.Model({"first": linked, "second": linked}, c=0.9)
pair_daily = op.simulate(preview, years=1000, window=day, rng=run.rng("preview")).to_numpy()
pair_yearly = pair_daily.reshape(-1, 365, 2).sum(axis=1)

fig, axes = plots.panels(2, 3, height=4.4, width_ratios=[1.7, 1, 1.1])
axes[0, 0].vlines(np.arange(365) * day, 0, daily[:365], color=plots.SMALL, lw=0.7)
axes[1, 0].bar(np.arange(20) + 0.5, yearly[:20], color=plots.LARGE)
views = [
    ("R, loss in a day", daily, pair_daily, day, plots.SMALL),
    ("Q, loss in a year", yearly, pair_yearly, 1, plots.LARGE),
]
for (series, law, joint), (name, one, two, span, color) in zip(axes, views, strict=True):
    together = checks.covariance(*two.T)
    checks.require(together, preview.cov(span).iloc[0, 1])
    other = day / span  # the other window, whose covariance must not scale to this one
    checks.refute(together, preview.cov(other).iloc[0, 1] * span / other)
    series.set(xlabel="time (years)", ylabel=name, ylim=(0, None))
    law.hist(one, bins=35, color=color, weights=np.full(len(one), 1 / len(one)))
    law.set(xlabel=name, ylabel="share of windows", yscale="log" if span < 1 else "linear")
    joint.plot(*two[:: len(two) // 1000].T, ".", color=color, ms=2.5, alpha=0.6)
    joint.set(xlabel="first category", ylabel="second category")
    joint.set_title(f"Correlation {preview.corr(span).iloc[0, 1]:.3f}", color=color)
    for axis in (series.yaxis, law.xaxis, joint.xaxis, joint.yaxis):
        plots.compact(axis)
axes[0, 0].set_title("One category over time")
axes[0, 1].set_title("Its distribution")
page.figure("two-windows", fig)
page.quote(
    nu_r=(nu_r, "g"),
    mean_size=(sizes.mean(), "g"),
    empty_days=(np.mean(daily == 0), ".1%"),
    corr_day=(preview.corr(day).iloc[0, 1], ".3f"),
    corr_year=(preview.corr(1).iloc[0, 1], ".3f"),
)

# %% [markdown]
# ```{glue:figure} two-windows
# :name: fig-two-windows
# :alt: Daily and yearly losses as time series, histograms and scatter plots.
#
# **The same losses look different through different windows.** Left and middle: Poisson losses at
# {glue:text}`nu_r` a year, added up by the day (top) and by the year (bottom). Of the days,
# {glue:text}`empty_days` have no loss at all. Right: two categories that share their causes, a
# preview of {doc}`chapter 4 </chapters/04_two_series_covariance>`. Their correlation is
# {glue:text}`corr_day` by the day and {glue:text}`corr_year` by the year. Amounts are in arbitrary
# currency units. (The paper's Figure 1.)
# ```
#
# The right-hand panels are the puzzle of this book. We start with the simplest model, in which scaling
# up does work, and build the tool that will show where it fails.
#
# ## How often, and how large
#
# A model of losses answers two questions separately.
#
# - The **frequency** says when losses happen. Here they come independently of each other, at a
#   constant rate of $\nu_r$ a year. This is a *Poisson process*.
# - The **severity** says how large each one is. Sizes $S$ are drawn from one distribution, or
#   *law*, independently of each other and of the timing.
#
# In the book's library, `op`, a category is a frequency and a severity. Here is one with
# {glue:text}`nu_r` losses a year, of mean size {glue:text}`mean_size`, and the first lines of its register.

# %%
losses = op.Category(op.Poisson(nu_r), op.severity.gamma(alpha, beta))
model = op.Model({"losses": losses})

register = op.simulate_events(model, years=100 / nu_r, rng=run.rng("register"))
page.Table(register.head(4), digits=3, index=False)  # time is in years

# %% [markdown]
# ## The size of a loss
#
# Most losses are small and a few are enormous. A distribution in which very large values keep a
# real chance is said to have a *heavy tail*. The paper uses five families of distributions: gamma,
# lognormal, generalised Pareto (GPD), Weibull and Burr. The {doc}`notation page </notation>` gives
# their parameters.

# %% tags=["hide-input", "remove-output"]
examples = {
    "gamma": op.severity.gamma(20, 3),
    "lognormal": op.severity.lognormal(2, 1),
    "GPD": op.severity.gpd(0.45, 50),
    "Weibull": op.severity.weibull(5, 0.4),
    "Burr": op.severity.burr(20, 2, 1.25),
}
chances = 1 / (1 + np.geomspace(1e-12, 1e8, 500))
multiples = {name: law.isf(chances) / law.mean() for name, law in examples.items()}

fig, ax = plots.panels(height=3)
for (name, multiple), color in zip(multiples.items(), plots.SERIES[2:], strict=True):
    ax.loglog(multiple, chances, color=color)
    plots.label(ax, multiple[-1], chances[-1], name, color, dx=0, dy=-7)
ax.set(xlim=(0.2, 8000), ylim=(1.5e-9, 1.5))
ax.set(xlabel="size, as a multiple of the mean", ylabel="chance of a larger loss")
plots.compact(ax.xaxis)
ax.set_yticks([1, 1e-3, 1e-6], ["1", "1 in 1,000", "1 in a million"])
ax.minorticks_off()
page.figure("tails", fig)

rarest = {name: x[-1] for name, x in multiples.items()}
assert sorted(rarest, key=rarest.get)[-2:] == ["Burr", "GPD"]
light, heavy = (examples[x].isf(1e-6) / examples[x].mean() for x in ("gamma", "GPD"))
page.quote(light=(light, ".1f"), heavy=(heavy, 2))

# %% [markdown]
# ```{glue:figure} tails
# :name: fig-tails
# :alt: The chance of exceeding a size, for one member of each family, on logarithmic axes.
#
# **The mean says little about how large a loss can be.** Each curve is one member of its family.
# One loss in a million exceeds {glue:text}`light` times the mean for this gamma, and
# {glue:text}`heavy` times for this GPD. The GPD and the Burr end in straight lines, called *power laws*,
# which in the end overtake the other three.
# ```
#
# The whole tail will matter for capital, in {doc}`chapter 6 </chapters/06_capital>`. Until then we
# need only two *moments* of the size: its mean $\mu = E[S]$, and the mean of its square, $E[S^2]$.
#
# One integral gives them for all five families. Write the size as a function $h$ of a simpler
# random variable $z$, with the density $f$. For example, a lognormal size is the exponential of a
# normal variable. Then
#
# $$
# E[S^n] = \int h(z)^n f(z)\,dz .
# $$ (eq-severity-moment)
#
# We leave the integrals to sympy, which does algebra in Python. In each result, the letters other
# than $n$ are that family's parameters.
#
# (severity-moments)=

# %% mystnb={"code_prompt_show": "Show the integrals", "code_prompt_hide": "Hide the integrals"} tags=["hide-input"]
n, z, a, b, c, k, al, be, sigma = sp.symbols("n z a b c k alpha beta sigma", positive=True)
y, m = sp.symbols("y m", real=True)  # m is the mean of the lognormal's logarithm
positive, real = (z, 0, sp.oo), (y, -sp.oo, sp.oo)
normal = sp.exp(-(y**2) / 2) / sp.sqrt(2 * sp.pi)

families = {  # h, f, and the range of the variable
    "gamma": (be * z, z ** (al - 1) * sp.exp(-z) / sp.gamma(al), positive),
    "lognormal": (sp.exp(m) * sp.exp(sigma * y), normal, real),
    "GPD": (sigma * z / k, (1 + z) ** (-1 / k - 1) / k, positive),
    "Weibull": (a * z ** (1 / b), sp.exp(-z), positive),
    "Burr": (al * z ** (1 / c), k * (1 + z) ** (-k - 1), positive),
}
moments = {
    name: sp.integrate(h**n * f, limits, conds="none").rewrite(sp.erf)
    for name, (h, f, limits) in families.items()
}

# %% mystnb={"code_prompt_show": "Show the checks", "code_prompt_hide": "Hide the checks"} tags=["hide-input"]
G, B = sp.gamma, sp.beta
burr = [k * al**i * B(k - i / c, 1 + i / c) for i in (1, 2)]
table_3 = {  # the paper's mean and variance, and the parameters of the examples above
    "gamma": (al * be, al * be**2, {al: 20, be: 3}),
    "lognormal": (
        sp.exp(m + sigma**2 / 2),
        (sp.exp(sigma**2) - 1) * sp.exp(2 * m + sigma**2),
        {m: 2, sigma: 1},
    ),
    "GPD": (sigma / (1 - k), sigma**2 / ((1 - k) ** 2 * (1 - 2 * k)), {k: 0.45, sigma: 50}),
    "Weibull": (
        a * G(1 + 1 / b),
        a**2 * (G(1 + 2 / b) - G(1 + 1 / b) ** 2),
        {a: 5, b: 0.4},
    ),
    "Burr": (burr[0], burr[1] - burr[0] ** 2, {al: 20, c: 2, k: 1.25}),
}
for name, (mean, variance, values) in table_3.items():
    first, second = (moments[name].subs(n, i) for i in (1, 2))
    for formula in (first, mean):
        checks.same(formula, values, examples[name].mean())
    for formula in (second - first**2, variance):
        checks.same(formula, values, examples[name].var())

forms = {
    "gamma": lambda: be**n * (G(al + n) / G(al)),
    "lognormal": lambda: sp.exp(n * m + n**2 * sigma**2 / 2),
    "GPD": lambda: (sigma / k) ** n * G(1 + n) * (G(1 / k - n) / G(1 / k)),
    "Weibull": lambda: a**n * G(1 + n / b),
    "Burr": lambda: al**n * (G(1 + n / c) * G(k - n / c) / G(k)),
}
page.equations(
    {rf"E[S_\text{{{name}}}^n]": page.tidy(moments[name], x) for name, x in forms.items()}
)

# %% [markdown]
# Here $\Gamma$ is the gamma function. With $n = 1$ and $2$ these formulas give the paper's Table 3.
#
# A tail can be so heavy that a moment is infinite. The GPD has an $n$-th moment only if $k < 1/n$,
# and the Burr only if $ck > n$. Past those limits the formulas do not apply, and the library
# returns `inf`.
#
# ## Totals in a window
#
# The total $Q$ is random for two reasons: we know neither how many losses there will be, nor how
# large. Take them one at a time.
#
# Suppose that the window holds $N$ losses. Then their total has the mean $N\mu$. Its square is a
# sum of $N$ squares and $N(N - 1)$ products of two different losses, so it has the mean
# $N E[S^2] + N(N - 1)\mu^2$. Now average both over $N$, which has a Poisson distribution with mean
# $\nu_r T$. The mean of $N(N - 1)$ turns out to be $(\nu_r T)^2$, so the products cancel when we
# subtract $E[Q]^2$ to get the variance.

# %%
T, rate, step, mu, S2 = sp.symbols(r"T \nu_r \Delta{t} mu E[S^2]", positive=True)
N = sp.Symbol("N", integer=True)
chance = sp.exp(-rate * T) * (rate * T) ** N / sp.factorial(N)  # of exactly N losses

mean_N = sp.summation(chance * N, (N, 1, sp.oo))
mean_pairs = sp.summation(sp.combsimp(chance * N * (N - 1)), (N, 2, sp.oo))

mean_Q = mean_N * mu
var_Q = sp.simplify(mean_N * S2 + mean_pairs * mu**2 - mean_Q**2)

# %% mystnb={"code_prompt_show": "Show the checks", "code_prompt_hide": "Hide the checks"} tags=["hide-input"]
values = {T: window, rate: nu_r, step: dt, mu: sizes.mean(), S2: sizes.moment(2)}
checks.same(mean_Q, values, model.mean(window).losses)
checks.same(var_Q, values, model.cov(window).iloc[0, 0])
page.equations(
    {
        "E[Q]": page.tidy(mean_Q, lambda: rate * T * mu),
        r"\mathrm{Var}\,Q": page.tidy(var_Q, lambda: rate * T * S2),
    }
)

# %% [markdown]
# There are two things to notice.
#
# - The variance has $E[S^2]$ in it, and not the variance of $S$. Even if all losses were the same
#   size, the total would vary, because their number does.
# - Mean and variance are both proportional to $T$. A year has 365 times the variance of a day, and
#   so $\sqrt{365} \approx 19$ times its standard deviation. This is the *square-root-of-time rule*.
#
# Nothing here needed $T$ to be large. Put $\Delta t$ for $T$, and the same formulas describe $R$.
#
# ## The window integral
#
# That argument used the Poisson distribution. There is a second route to the variance, which works
# even when one loss makes another more likely. The rest of the book depends on it.
#
# Cut the window into very small steps, so that $Q$ is the sum of their totals $R$. The variance of a
# sum adds up the covariances of all pairs of its terms. So we need to know how two steps covary when
# they lie a time $t$ apart, which is called their *lag*.
#
# That covariance shrinks with the step, so we first divide each total by $\Delta t$. This gives the
# *flow* of losses, in money a year. The covariance of two flows at the lag $t$ is the *autocovariance*
# $A(t)$. It measures memory: where it is positive, a bad moment makes a later one more likely.

# %% tags=["hide-input", "remove-output"]
fig, (square, weights) = plots.panels(1, 2, height=2.7, width_ratios=[1, 1.4])
square.fill([0, 1, 1, 0], [0, 0, 1, 1], color=plots.LARGE, alpha=0.15, lw=0)
weights.fill([-1, 0, 1], [0, 1, 0], color=plots.LARGE, alpha=0.15, lw=0)
weights.plot([-1, 0, 1], [0, 1, 0], color=plots.EXACT, lw=0.9)
lags = {"lag 0": 0, "lag T/3": 1 / 3, "lag 2T/3": 2 / 3}
for (name, lag), color in zip(lags.items(), [plots.SMALL, *plots.SERIES[2:4]], strict=True):
    square.plot([lag, 1], [0, 1 - lag], color=color, lw=2)
    plots.label(square, 1, 1 - lag, name, color)
    weights.plot([lag, lag], [0, 1 - lag], color=color, lw=2)
square.set(xlabel="one instant", ylabel="the other instant", xlim=(0, 1), ylim=(0, 1))
square.set(title="All pairs of instants in a window", aspect=1)
weights.set(xlabel="lag t", ylabel="weight T − |t|", ylim=(0, 1))
weights.set_title("How much of the window has each lag")
weights.set_xticks([-1, 0, 1], ["−T", "0", "T"])
for axis in (square.xaxis, square.yaxis, weights.yaxis):
    axis.set_ticks([0, 1], ["0", "T"])
page.figure("window-pairs", fig)

# %% [markdown]
# ```{glue:figure} window-pairs
# :name: fig-window-pairs
# :alt: A square with diagonal lines for three lags, and a triangle of weights by lag.
#
# **A window holds many pairs at short lags, and none at lags longer than itself.** Each point of
# the square is a pair of instants. Pairs with the same lag lie on one diagonal, and the diagonals
# shorten as the lag grows.
# ```
#
# Collect the pairs by their lag, and the double sum becomes one integral, the *window integral*:
#
# $$
# \mathrm{Var}\,Q = \int_{-T}^{T} A(t)\,(T - |t|)\,dt .
# $$ (eq-window-integral)
#
# (poisson-window-integral)=

# %%
s, t = sp.symbols("s t", real=True)  # the later instant, and the lag
A = sp.Function("A")

by_pairs = 2 * sp.Integral(sp.Integral(A(t), (t, 0, s)), (s, 0, T))
weight = sp.integrate(1, (s, t, T))  # at lag t, the later instant runs from t to T
by_lags = 2 * sp.Integral(A(t) * weight, (t, 0, T))

difference = by_pairs - by_lags  # it starts at zero, and never changes as T grows
assert difference.subs(T, 0).doit() == 0 and sp.simplify(difference.diff(T)) == 0
page.equation(r"\mathrm{Var}\,Q", by_lags)

# %% [markdown]
# The paper calls this an approximation, but it is exact. It asks only that the losses be
# *stationary*, which means that their statistics do not change with the date.
#
# What is $A$ for Poisson losses? Cut time into steps so small that none holds two losses. Each
# holds one with the chance $\nu_r\Delta t$. Different steps are independent, so the flow covaries
# only with itself in the same step. $A$ is therefore a narrow spike at lag zero, of width
# $\Delta t$ and height $\mathrm{Var}(R/\Delta t)$. As the steps shrink, the spike gets narrower and
# taller, but its area settles. In the limit we write it as that area times Dirac's $\delta(t)$,
# which stands for a spike with no width and an area of 1.

# %%
p = rate * step  # the chance of a loss in one step
var_R = p * S2 - (p * mu) ** 2
area = sp.limit(step * var_R / step**2, step, 0)  # width times height

over_pairs = sp.integrate(area * sp.DiracDelta(s - t), (s, 0, T), (t, 0, T))

# %% mystnb={"code_prompt_show": "Show the checks", "code_prompt_hide": "Hide the checks"} tags=["hide-input"]
assert sp.simplify(over_pairs - var_Q) == 0
checks.same(var_R, values, op.published.var_r(losses, dt))
checks.same(var_R * T / step, values, op.published.var_q(losses, window, dt))
delta = sp.Function("delta")(t)
page.equations(
    {
        "A(t)": page.tidy(area * delta, lambda: rate * S2 * delta),
        r"\mathrm{Var}\,Q": page.tidy(over_pairs, lambda: rate * T * S2),
    }
)

# %% [markdown]
# The two routes agree, and the second one says *why* the variance is proportional to the window.
# All of $A$ sits at lag zero, where the weight is $T$. Memory adds a hump of covariance at other lags, and a
# long window collects more of it than a short one. Try it below, for the *number* of losses. Chapter 2
# derives the hump.
#
# (window-picture)=

# %% tags=["hide-input"]
lag, memory, cluster = sp.Symbol("t", real=True), *sp.symbols("tau s", positive=True)
WIDTH = 0.2  # years, so that the spike can be seen
shape = sp.Piecewise((1 / WIDTH, abs(lag) < WIDTH / 2), (0, True))
shape += cluster / (2 * memory) * sp.exp(-abs(lag) / memory)
triangle = sp.Piecewise((1 - abs(lag) / T, abs(lag) < T), (0, True))
from_hump = cluster * (T + memory * (sp.exp(-T / memory) - 1)) / T

curves = {
    "the window's weight (1 at its peak)": (8 * triangle, plots.MUTED),
    "autocovariance": (shape, plots.SMALL),
    "their product": (shape * triangle, plots.LARGE),
}
sliders.show(
    "window-picture",
    sliders.Chart("Autocovariance ÷ the rate", lag, curves, [0, 2, 4, 6, 8, 10], lags=2),
    [
        sliders.Slider("Window", T, 1, [0.25, 0.5, 0.75, 1.5, 2], [sliders.duration(T)]),
        sliders.Slider(
            "Memory", memory, 0.5, [0.3, 0.75, 1, 2], [sliders.duration(memory)]
        ),
        sliders.Slider("Hump", cluster, 2, [0, 0.5, 1, 3], ["its whole area is ", cluster]),
    ],
    [
        *("The spike gives an area of 1, and the hump adds ", from_hump),
        *(". So the variance of the count is ", 1 + from_hump, " times its mean."),
    ],
    "The variance is the area under the autocovariance, weighed by the window's triangle. "
    "The spike always counts in full, but only a long window takes in the hump. With no hump, "
    "losses are Poisson.",
)

# %% [markdown]
# The paper keeps its steps finite. Its means are the same as ours, but its variances of $R$ and $Q$
# are smaller, because a step can never hold two losses:
#
# $$
# \begin{aligned}
# \sigma_R^2 &= \nu_r\Delta t\,E[S^2] - (\nu_r\Delta t\,\mu)^2, \\
# \sigma_Q^2 &= (T/\Delta t)\,\sigma_R^2 .
# \end{aligned}
# $$ (eq-poisson-stepped)
#
# ## Checking by simulation
#
# Algebra can go wrong, so the book also tests its formulas on simulated losses. Here $\Delta t$ = {glue:text}`dt` and $T$ = {glue:text}`window`.

# %%
R = op.simulate(model, years=4_000_000 * dt, window=dt, rng=run.rng("R")).losses
Q = op.simulate(model, years=400_000 * window, window=window, rng=run.rng("Q")).losses

# %% [markdown]
# A simulated mean or variance never matches its formula exactly. Its typical chance error is called
# the *standard error*, and we measure it from {glue:text}`batches` long batches of the simulation. A
# formula passes if it is within about {glue:text}`limit` standard errors. A correct one fails about once in
# {glue:text}`false_alarm` tries.
#
# (poisson-check)=

# %% mystnb={"code_prompt_show": "Show the checks", "code_prompt_hide": "Hide the checks"} tags=["hide-input"]
checks.compare(
    {
        "mean of R": (checks.mean(R), model.mean(dt).losses),
        "variance of R": (checks.variance(R), model.cov(dt).iloc[0, 0]),
        "mean of Q": (checks.mean(Q), model.mean(window).losses),
        "variance of Q": (checks.variance(Q), model.cov(window).iloc[0, 0]),
    }
)

# %% tags=["remove-cell"]
paths = run.size(quick=50, paper=50_000)
page.quote(
    batches=checks.BATCHES,
    limit=(checks.limit(), ".0f"),
    false_alarm=round(1 / checks.FALSE_ALARM),
    dt=(dt, "g"),
    window=(window, "g"),
    step_gap=(
        1 - op.published.var_q(losses, window, dt) / model.cov(window).iloc[0, 0],
        ".1%",
    ),
    sweep_years=paths * severity_sweep.YEARS,
)

# %% [markdown]
# The last column says how wrong a formula must be to fail. Later checks are folded behind one line.
#
# A check is worth something only if it can fail, so let us give it two rivals for the variance of
# $Q$. One makes the common mistake of using the variance of $S$ in place of $E[S^2]$. The other is
# the stepped formula {eq}`eq-poisson-stepped`, which at $\Delta t$ = {glue:text}`dt` is
# {glue:text}`step_gap` below the exact one.

# %% mystnb={"code_prompt_show": "Show the checks", "code_prompt_hide": "Hide the checks"} tags=["hide-input"]
rivals = {
    "with Var S": nu_r * window * sizes.var(),
    "stepped": op.published.var_q(losses, window, dt),
}
for formula in rivals.values():
    checks.refute(checks.variance(Q), formula, when=defaults)
checks.contest(checks.variance(Q), {"exact": model.cov(window).iloc[0, 0]} | rivals)

# %% [markdown]
# ## The paper's own test
#
# The stepped formula is no mistake. It describes losses that come at most one to a step, and those
# are what the paper simulates. We now do the same, for each of the {glue:text}`points` severities in
# the authors' scripts {cite:p}`brown2023code`, and divide each result by the paper's formula.
#
# One huge loss can dominate a simulated variance, and spoil its standard error. So we *cap* the sizes,
# cutting the largest {glue:text}`cap` of them down to a ceiling. A capped size is just another severity,
# and the formulas must hold for it too.

# %% tags=["hide-input", "remove-output"]
sweep = severity_sweep.run_sweep(run, op.Poisson(nu_r), dt, paths, stepped=True)
printed = {
    "mean_R": lambda x: x.frequency.rate * dt * x.severity.mean(),
    "var_R": lambda x: op.published.var_r(x, dt),
    "mean_Q": lambda x: x.frequency.rate * x.severity.mean(),
    "var_Q": lambda x: op.published.var_q(x, 1, dt),
}
dots = [
    ("var_Q", [(printed["var_Q"], plots.LARGE, "variance of Q")]),
    ("var_R", [(printed["var_R"], plots.SMALL, "variance of R")]),
    ("mean_Q", [(printed["mean_Q"], plots.SERIES[2], "mean of R or Q")]),
]
fig = sweep_plot.ratios(sweep, dots, cap=True)
page.figure("poisson-ratios", fig)

rows = [(name, [(x, plots.EXACT, "the paper's formula")]) for name, x in printed.items()]
page.figure("poisson-sweep", sweep_plot.grid(sweep, rows))
page.quote(points=len(sweep.points), cap=(sweep.capped_share, ".1%"))

# %% [markdown]
# ```{glue:figure} poisson-ratios
# :name: fig-poisson-ratios
# :width: 520px
# :alt: Simulated means and variances divided by their formulas, scattered about 1.
#
# **For Poisson losses the paper's formulas hold in all five families.** A perfect match would lie on
# the line at 1. Each severity is simulated for {glue:text}`sweep_years` years, with $T = 1$ and capped
# sizes. All of them use the same loss times, so chance can shift a whole row of dots together.
# ```
#
# (poisson-sweep-check)=

# %% mystnb={"code_prompt_show": "Checked: chance explains the worst gap among all the severities", "code_prompt_hide": "Hide the check"} tags=["hide-cell"]
# The worst of many gaps is larger than one, so chance allows more standard errors here.
# The last two columns show how far the simulation strays without the cap.
# The formula that allows several losses in a step must fail on this stepped simulation.
unstepped = sweep.evaluate(lambda x: nu_r * dt * x.severity.moment(2), cap=True)
checks.refute(sweep.estimate("var_R", cap=True), unstepped, when=defaults)
sweep.check(printed)

# %% [markdown]
# <details class="fold"><summary>Show all twenty panels, as the paper draws them</summary>
#
# ```{glue:figure} poisson-sweep
# :name: fig-poisson-sweep
# :alt: Twenty panels in which simulated means and variances lie on the theoretical curves.
# ```
#
# **Without the cap the formulas still hold, though heavy tails scatter the dots.** Each column is a family. One of
# its parameters runs along the axis, and the title lists the values that tell its curves apart.
# (The paper's Figure 11.)
#
# </details>
#
# ## What to take away
#
# - **Two numbers from the severity fix the mean and variance of a total:** $\mu$ and $E[S^2]$. With
#   a heavy tail the second is hard to measure, and it may be infinite.
# - **Scaling a day up to a year assumes that losses have no memory.** For Poisson losses that is
#   true, and mean and variance both grow in proportion to the window.
# - **Test that on your own register.** Count the losses by week, month and year, and divide each
#   variance by its mean. Poisson losses give 1 every time.
#
# ## Exercises
#
# **1.** Show that the number of Poisson losses in any window has a variance equal to its mean. Then check
# it by simulation for a week, a month and a year. *Hint: a count is a total of losses of size 1.*
#
# <details class="fold"><summary>Show the solution</summary>
#
# With $S = 1$, both $\mu$ and $E[S^2]$ are 1, so the mean and the variance are both $\nu_r T$.

# %%
counts, rows = model.counts(), {}
for name in ("week", "month", "year"):
    span = plots.HORIZONS[name]
    simulated = op.simulate(counts, 200_000 * span, span, run.rng(name)).losses
    rows[f"in a {name}"] = checks.variance(simulated), nu_r * span
checks.compare(rows, heading="Mean")

# %% [markdown]
# </details>
#
# **2, for a class.** Simulate 100 years of 50 lognormal losses a year, first with $\sigma = 0.5$ and then with 2.5. How far is the
# sample variance of the yearly totals from the formula? Repeat it many times, and explain which way it usually errs.
