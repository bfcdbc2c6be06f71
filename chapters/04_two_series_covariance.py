# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Two categories: covariance across horizons
#
# A bank sorts its losses into categories, such as fraud and processing errors. If two categories
# tend to have their bad years together, the bank needs more capital than if they take turns. So it
# needs to know how their yearly totals are correlated. Could it measure that by the day, and use it for the year?

# %% mystnb={"code_prompt_show": "Show the parameters", "code_prompt_hide": "Hide the parameters"} tags=["parameters", "hide-input"]
seed = 0
scale = "quick"  # or "paper"
a1 = 1.5  # first category: rise in the loss rate at a shock
tau1 = 1.3  # years over which a shock fades
gamma1 = 30.0  # shocks a year
a2 = 2.0  # second category
tau2 = 0.75
gamma2 = 40.0
c = 0.8  # the part of the rarer category's shocks that both share
dt = 0.005  # the small window, in years; it must divide a quarter
window = 1.0  # the large window of the worked example, in years
fraction = 0.1  # at paper scale, the part of the realisations to run for random severities
workers = 0  # threads; 0 for one a core
scheduler = ""  # address of a Dask scheduler
checkpoints = ""  # folder for finished points

# %% mystnb={"code_prompt_show": "Show the set-up", "code_prompt_hide": "Hide the set-up"} tags=["hide-input"]
import itertools
import json
import warnings
from statistics import NormalDist

import numpy as np
import oprisk_lib as op
import pandas as pd
import sympy as sp
from IPython.display import HTML
from myst_nb import glue
from oprisk_lib.notebook import (
    Run,
    checks,
    covariances,
    page,
    plots,
    require_correlation,
    require_positive,
    sliders,
)

run = Run(seed, scale, workers, scheduler, checkpoints)
require_positive(a1=a1, tau1=tau1, gamma1=gamma1, a2=a2, tau2=tau2, gamma2=gamma2)
require_positive(dt=dt, window=window, fraction=fraction)
require_correlation(c=c)
if abs(round(0.25 / dt) * dt - 0.25) > 1e-9:
    raise ValueError(f"dt must divide a quarter of a year, got {dt}")

pair = {
    "fraud": op.Category(op.ShotNoise(a1, tau1, gamma1), op.severity.gpd(k=0.15, sigma=50)),
    "errors": op.Category(op.ShotNoise(a2, tau2, gamma2), op.severity.weibull(a=5, b=0.4)),
}


def formulas_hold(x: float) -> bool:
    """A negative c can drive a rate to its floor at 0. The model then warns."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        op.Model(pair, c=x)
    return not caught


if not formulas_hold(c):
    raise ValueError(
        f"c must be nearer 0 or positive: at {c} a rate would reach its floor at 0"
    )
model = op.Model(pair, c=c)
settings = (a1, tau1, gamma1, a2, tau2, gamma2, c, dt, window)
at_defaults = settings == (1.5, 1.3, 30, 2, 0.75, 40, 0.8, 0.005, 1)

# %% tags=["hide-input", "remove-output"]
spans = np.geomspace(1 / 365, 10, 120)
fig, ax = plots.panels()
for shown, name, color, nudge in [
    (model.counts(), "numbers of losses", plots.MUTED, 6),
    (model, "amounts lost", plots.EXACT, -6),
]:
    curve = [shown.corr(x).iloc[0, 1] for x in spans]
    ax.plot(spans, curve, color=color)
    plots.label(ax, spans[-1], curve[-1], name, color, dx=7, dy=0 if c else nudge)
    for span, n in [(1 / 365, 1e6), (1 / 12, 5e5), (1, 1e5), (10, 1e4)]:
        totals = op.simulate(shown, n * span, span, run.rng(f"{name} {span}")).to_numpy()
        estimate = checks.covariance(*(totals / np.sqrt(np.diag(shown.cov(span)))).T)
        checks.require(estimate, shown.corr(span).iloc[0, 1])
        checks.refute(estimate, shown.corr(1).iloc[0, 1], when=at_defaults and span < 1)
        plots.dots(ax, span, estimate, plots.SMALL if span < 1 else plots.LARGE)
plots.horizon_axis(ax)
ax.set_ylabel("correlation")
page.figure("horizon", fig)
page.quote(
    c=(c, "g"),
    tau1=(tau1, "g"),
    tau2=(tau2, "g"),
    horizon_message="Correlation depends on the horizon."
    if c
    else "Categories that share no shocks are uncorrelated at every horizon.",
    corr_day=(model.corr(1 / 365).iloc[0, 1], 2),
    corr_year=model.corr(1).iloc[0, 1],
)

# %% [markdown]
# ```{glue:figure} horizon
# :name: fig-horizon
# :alt: The correlation between two categories, for windows from a day to ten years.
#
# **{glue:text}`horizon_message`** The amounts lost in two categories have correlation
# {glue:text}`corr_day` by the day and {glue:text}`corr_year` by the year. The numbers of losses
# show any link more clearly. Curves are exact. Dots are simulated, with bars of two standard errors.
# By default this is the paper's own pair.
# ```
#
# This is the central point of {cite:t}`brown2023`, and it stands. We derive these curves, and then
# correct the paper's formula and its simulation.
#
# ## Shared shocks
#
# Each category follows the model of {doc}`chapter 2 </chapters/02_inhomogeneous_model>`, but some
# shocks hit both. A botched change of computer system, say, causes errors and also opens a door to
# fraud. Their losses come on different days, so a short window sees only one category's, and a long
# window sees both.
#
# (shared-shock)=

# %% tags=["hide-input"]
bursts, sharing = op.ShotNoise(a=40, tau=0.25, gamma=3), 0.8  # few shocks, easy to see
size, rng = op.severity.gamma(4, 0.25), run.rng("mechanism")
plain = op.Model(dict.fromkeys(pair, op.Category(bursts, size)), c=sharing)
shown, opens, history = 5, 1, 4000  # years: on show, before the window, and in all


def arrivals(rate: float) -> np.ndarray:
    return np.sort(rng.uniform(-3, history, rng.poisson(rate * (history + 3))))


both, times, record = arrivals(sharing * bursts.gamma), np.linspace(0, shown, 1001), {}
for name in pair:
    own = arrivals((1 - sharing) * bursts.gamma)
    hits = np.r_[both, own]
    when = hits.repeat(rng.poisson(bursts.a * bursts.tau, len(hits)))
    when = np.sort(when + rng.exponential(bursts.tau, len(when)))
    ages = times[:, None] - hits[hits < shown]
    rate = bursts.a * np.sum(np.exp(-abs(ages) / bursts.tau) * (ages >= 0), axis=1)
    record[name] = {
        "own": own,
        "when": when,
        "sizes": size.rvs(len(when), rng),
        "rate": rate,
    }

views = []
lengths = {"a day": 1, "3 days": 3, "a week": 7, "2 weeks": 14, "a month": 365 / 12}
lengths |= {f"{n} months": n * 365 / 12 for n in (2, 3, 6)}
lengths |= {"a year": 365, "2 years": 730, "4 years": 1460}
for name, days in lengths.items():
    edges = np.arange(opens, history, days / 365)
    totals = [
        np.histogram(x["when"], edges, weights=x["sizes"])[0] for x in record.values()
    ]
    checks.require(checks.covariance(*totals), plain.cov(days / 365).iloc[0, 1])
    checks.refute(checks.covariance(*totals), 0)
    corr = plain.corr(days / 365).iloc[0, 1]
    dots = np.transpose(totals)[:400].round(2).tolist()
    views.append({"name": name, "length": days / 365, "corr": corr, "dots": dots})
page.quote(mechanism=", ".join(f"{x['corr']:.2f}" for x in views))


def on_show(x: np.ndarray) -> list[float]:
    return x[(x > 0) & (x < shown)].round(4).tolist()


# The book's mechanism.js brings this to life. The picture below is for print.
colors = {"fraud": plots.SMALL, "errors": plots.LARGE, "shared": "#c77c00"}
story = {"years": shown, "opens": opens, "shared": on_show(both), "views": views}
story["categories"] = [
    {"name": name, "color": colors[name], "rate": x["rate"].round(1).tolist()}
    | {"own": on_show(x["own"]), "losses": on_show(x["when"])}
    for name, x in record.items()
]

fig, axes = plots.mosaic("ac;bd", height=3.8, width_ratios=[2.6, 1])
for key, x in zip("ab", story["categories"], strict=True):
    ax, top = axes[key], max(x["rate"])
    ax.plot(times, x["rate"], color=x["color"])
    ax.vlines(x["losses"], -0.16 * top, -0.05 * top, color=x["color"], lw=0.5)
    ax.vlines(story["shared"], 0, 1.1 * top, color=colors["shared"], lw=0.7, zorder=0)
    ax.plot(x["own"], np.full(len(x["own"]), 1.1 * top), "v", color=plots.MUTED)
    ax.set(ylabel=f"{x['name']}: losses a year", xlim=(0, shown))
axes["b"].set_xlabel("time (years)")
for key, view in {"c": views[0], "d": views[-3]}.items():
    axes[key].plot(*np.transpose(view["dots"]), ".", color=plots.EXACT, ms=3, alpha=0.5)
    title = f"Totals of {view['name']}: {view['corr']:.2f}"
    axes[key].set(title=title, xlabel="fraud", ylabel="errors")
alt = "Two loss rates that jump at shared shocks, and their daily and yearly totals."

markup = f"""<figure class="mechanism">
<script type="application/json">{json.dumps(story, separators=(",", ":"))}</script>
{page.image(fig, alt)}
<figcaption><p><strong>A long window catches both halves of a shared shock.</strong>
Curves are the loss rates of two made-up categories, and ticks are their losses. Orange
lines are shocks that hit both, and grey triangles hit one. Each dot holds the two totals
of one window.</p></figcaption></figure>"""
glue("mechanism-figure", HTML(markup))

# %% [markdown]
# Category $j$ has $\gamma_j$ shocks a year, of which $c\bar\gamma$ are shared, where
# $\bar\gamma = \min(\gamma_1, \gamma_2)$. We call $c$ the *sharing*: at $c = 1$ the category with fewer
# shocks shares all of them. The pair in {numref}`fig-horizon` has $c$ = {glue:text}`c`, and many more
# shocks, much smaller, than in the picture.

# %% tags=["hide-input"]
rows = {
    name: {
        "Jump, a": x.frequency.a,
        "Memory in years, τ": x.frequency.tau,
        "Shocks a year, γ": x.frequency.gamma,
        "Cluster size, aτ": x.frequency.a * x.frequency.tau,
        "Losses a year, λ": x.frequency.rate,
        "Law of size": law,
        "Its shape and scale": {"GPD": "0.15 and 50", "Weibull": "0.4 and 5"}[law],
        "Mean size, μ": x.severity.mean(),
    }
    for (name, x), law in zip(pair.items(), ["GPD", "Weibull"], strict=True)
}
page.Table(pd.DataFrame(rows).rename(columns=str.capitalize), digits=3)

# %% [markdown]
# Only a shared shock links the two rates. Let $C(t)$ be the covariance of today's $\nu_2$ with
# $\nu_1$ a time $t$ later. A shock of age $u$ today has age $u + t$ by then. Multiply what is left of
# it in each rate, and add up over all ages:
#
# $$
# C(t) = c\bar\gamma\int_0^\infty a_1 e^{-(u + t)/\tau_1}\;a_2 e^{-u/\tau_2}\,du .
# $$ (eq-cross-covariance)
#
# For a negative lag, exchange the two categories.
#
# (cross-covariance)=

# %%
A1, A2, t1, t2, T, t, u = sp.symbols("a_1 a_2 tau_1 tau_2 T t u", positive=True)
shared = sp.Symbol(r"c\bar\gamma", real=True)  # shocks a year that hit both

# What is left in each rate of a shock of age u.
first, second = A1 * sp.exp(-u / t1), A2 * sp.exp(-u / t2)

ahead = sp.simplify(sp.integrate(shared * first.subs(u, u + t) * second, (u, 0, sp.oo)))
behind = sp.simplify(sp.integrate(shared * first * second.subs(u, u + t), (u, 0, sp.oo)))

# %% mystnb={"code_prompt_show": "Show the check", "code_prompt_hide": "Hide the check"} tags=["hide-input"]
values = {A1: a1, A2: a2, t1: tau1, t2: tau2, T: window, t: 0.4}
values |= {shared: c * min(gamma1, gamma2)}
checks.same(ahead, values, model.intensity_cov(+values[t]).loc["fraud", "errors"])
checks.same(behind, values, model.intensity_cov(-values[t]).loc["fraud", "errors"])

peak, C0 = ahead.subs(t, 0), sp.Symbol("C(0)")
page.equations(
    {
        "C(0)": page.tidy(peak, lambda: shared * A1 * A2 * t1 * t2 / (t1 + t2)),
        "C(t)": page.tidy(ahead, lambda: C0 * sp.exp(-t / t1), {C0: peak}),
        "C(-t)": page.tidy(behind, lambda: C0 * sp.exp(-t / t2), {C0: peak}),
    }
)

# %% [markdown]
# The covariance is strongest at lag zero. On each side it fades with the memory of whichever rate is
# read later, since that is the rate that has had time to forget. This agrees with the paper, though
# one of its intermediate lines puts the lag on the wrong series.
#
# Once the rates are known, the two categories' losses are independent. So the losses covary only
# through their rates, and their cross-covariance is $\mu_1\mu_2\,C(t)$, where $\mu_j$ is the mean
# size of a loss. Within one category there was also a spike at lag zero, because each loss covaries
# with itself. Here there is none, because no loss belongs to both categories.

# %% tags=["hide-input", "remove-output"]
years, copies = run.size(quick=(2500, 30), paper=(10_000, 2000))
years = int(years * max(1, tau1 / 1.3, tau2 / 1.3))  # batches must outlast the memory
lags, n = np.arange(-16, 17) / 4, checks.BATCHES
mu1, mu2 = (x.severity.mean() for x in pair.values())

fig, axes = plots.panels(1, 2, sharex=True)
panels = [
    ("The rates", 0.7, covariances.of_rates, (4 * years / n, 0.25, lags), 1, plots.LARGE),
    (
        "The flows of losses",
        0.5,
        covariances.of_losses,
        (years / n, dt, lags, copies),
        mu1 * mu2,
        plots.SMALL,
    ),
]
for ax, (title, sharing, estimator, sizes, weight, color) in zip(axes, panels, strict=True):
    for x in filter(formulas_hold, (sharing, -sharing)):
        linked = op.Model(pair, c=x)
        estimate = checks.mean(
            run.sweep(f"{title} at c = {x}", estimator, [(linked, *sizes)] * n)
        )
        theory = [weight * linked.intensity_cov(lag).iloc[0, 1] for lag in lags]
        checks.require(estimate, theory)
        ax.plot(lags, theory, color=plots.EXACT)
        plots.dots(ax, lags, estimate, color if x > 0 else plots.MUTED, ms=2.5)
        plots.label(ax, 0, theory[16], f"c = {page.number(x, 1)}", plots.EXACT, dx=-14)
    ax.set(title=title, xlabel="lag of fraud after errors (years)")
    plots.compact(ax.yaxis)
axes[0].set_ylabel("cross-covariance (per year²)")
axes[1].set_ylabel("cross-covariance (currency² per year²)")
page.figure("cross-covariance", fig)
page.quote(years=years, copies=copies, dt=(dt, "g"), inverse_dt=(1 / dt, ",.0f"))

# %% [markdown]
# ```{glue:figure} cross-covariance
# :name: fig-cross-covariance
# :alt: Tent-shaped cross-covariances of rates and of losses, for positive and negative c.
#
# **Each side of the peak fades with one category's memory.** At positive lags it is fraud's,
# $\tau_1$ = {glue:text}`tau1`, and at negative lags that of errors, $\tau_2$ = {glue:text}`tau2`.
# Curves are exact, and dots are simulated over {glue:text}`years` years. The signal in the losses is
# faint. So, as in the authors' scripts, the right panel averages {glue:text}`copies` sets of losses
# drawn from the same rates. Negative $c$ is explained {ref}`below <negative-c>`. (The paper's Figure
# 5A and B.)
# ```
#
# The paper reports that this theory underestimates its simulation. But the formula is exact, and a
# simulation with no time step agrees with it.
#
# ## The covariance of totals
#
# Let $Q_1$ and $Q_2$ be the two categories' total losses in a window of $T$ years. Their covariance
# adds up $\mu_1\mu_2\,C$ over all pairs of times in the window. As in chapter 1, a lag $t$ has the
# weight $T - t$. Either category may come first, so
#
# $$
# \begin{aligned}
# &\mathrm{Cov}(Q_1, Q_2) \\
# &\quad = \mu_1\mu_2\int_0^T \big[C(t) + C(-t)\big]\,(T - t)\,dt .
# \end{aligned}
# $$ (eq-covariance)

# %%
M1, M2 = sp.symbols("mu_1 mu_2", positive=True)
cov_Q = M1 * M2 * sp.integrate(sp.expand((ahead + behind) * (T - t)), (t, 0, T))

# %% mystnb={"code_prompt_show": "Show the check", "code_prompt_hide": "Hide the check"} tags=["hide-input"]
g = sp.Function("g")
where = {C0: peak, g: sp.Lambda((T, u), T + u * (sp.exp(-T / u) - 1))}
values |= {M1: mu1, M2: mu2}
exact = model.cov(window).loc["fraud", "errors"]
checks.same(cov_Q, values, exact)
page.equation(
    r"\mathrm{Cov}(Q_1, Q_2)",
    page.tidy(
        cov_Q, lambda: M1 * M2 * C0 * page.BREAK * (t1 * g(T, t1) + t2 * g(T, t2)), where
    ),
)

# %% [markdown]
# Each side of the peak gives one term in $g(T, \tau) = T + \tau(e^{-T/\tau} - 1)$. This function is
# close to $T^2/2\tau$ in a window much shorter than the memory, and grows like $T$ in a long one.
#
# (correlation-by-horizon)=
# ## Correlation against the horizon
#
# A correlation is a covariance divided by two standard deviations.
# {doc}`Chapter 3 </chapters/03_variance_mismatch>` found that a variance has two parts: the luck of
# single losses, and the rise and fall of the rate. Only the second can be shared.
#
# The result is easiest to read for two categories that are alike. Write $\kappa = E[S^2]/\mu^2$ for
# the *tail weight*. It is 1 if all losses have the same size, and large if a few dwarf the rest.

# %%
a_, tau_, gamma_, mu, kappa, c_ = sp.symbols("a tau gamma mu kappa c", positive=True)
alike = cov_Q.subs({A1: a_, A2: a_, t1: tau_, t2: tau_, M1: mu, M2: mu})

luck = a_ * tau_ * gamma_ * T * kappa * mu**2
rate_part = alike.subs(shared, gamma_)  # a category shares all its shocks with itself
corr_alike = alike.subs(shared, c_ * gamma_) / (luck + rate_part)

# %% mystnb={"code_prompt_show": "Show the check", "code_prompt_hide": "Hide the check"} tags=["hide-input"]
twins = op.Model({"one": pair["fraud"], "two": pair["fraud"]}, c=0.5)
weights = [x.severity.moment(2) / x.severity.mean() ** 2 for x in pair.values()]
like_fraud = {
    a_: a1,
    tau_: tau1,
    gamma_: gamma1,
    mu: mu1,
    kappa: weights[0],
    c_: 0.5,
    T: window,
}
checks.same(corr_alike, like_fraud, twins.corr(window).iloc[0, 1])


def by_horizon() -> sp.Expr:
    return c_ * a_ * tau_ * g(T, tau_) / (kappa * T + a_ * tau_ * g(T, tau_))


page.equation(r"\mathrm{Corr}(Q_1, Q_2)", page.tidy(corr_alike, by_horizon, where))

# %% [markdown]
# The number of shocks has dropped out, and so has the mean size. Four things are left.
#
# - **The memory $\tau$ sets when the correlation appears.** In a short window $g$ shrinks like
#   $T^2$, but the luck term $\kappa T$ only like $T$. So the correlation starts from zero.
# - **The cluster size $a\tau$ lifts it.** This is the mean number of losses that one shock causes.
#   The more there are, the better a shock stands out from luck.
# - **The sharing $c$ is its ceiling.** The fraction that multiplies $c$ is always below 1.
# - **The tail weight $\kappa$ lowers it**, because a few large losses are pure luck.
#
# The chart has a slider for each. Its sizes are lognormal, for which $\kappa = e^{\sigma^2}$.

# %% tags=["hide-input"]
cluster, sigma = sp.symbols("cluster sigma", positive=True)
amounts = by_horizon().subs(where).subs({a_: cluster / tau_, kappa: sp.exp(sigma**2)})
numbers = amounts.subs(sigma, 0)
day, month = plots.HORIZONS["day"], plots.HORIZONS["month"]

chart = sliders.Chart(
    "Correlation between two categories",
    T,
    {"amounts lost": (amounts, plots.EXACT), "numbers of losses": (numbers, plots.MUTED)},
    ticks=[0, 0.2, 0.4, 0.6, 0.8, 1],
)
memories = [n * day for n in (1, 2, 4, 7, 14)] + [n * month for n in (1, 2, 3, 6, 9)]
controls = [
    sliders.Slider(
        "Memory",
        tau_,
        1,
        [*memories, 1.5, 2, 3, 5, 10],
        ["a shock fades over ", sliders.duration(tau_)],
    ),
    sliders.Slider(
        "Cluster size",
        cluster,
        2,
        [0.1, 0.2, 0.5, 1, 1.5, 3, 5, 7, 10, 15, 20, 30, 50],
        ["losses from one shock, on average: ", cluster],
    ),
    sliders.Slider(
        "Sharing",
        c_,
        0.8,
        [n / 20 for n in range(21)],
        [100 * c_, "% of shocks hit both categories"],
    ),
    sliders.Slider(
        "Tail weight",
        sigma,
        1,
        [n / 10 for n in range(26)],
        [
            "1 loss in 100 reaches ",
            sp.exp(NormalDist().inv_cdf(0.99) * sigma),
            " times the median",
        ],
    ),
]
words = [
    *("The amounts lost have correlation ", amounts.subs(T, day), " by the day, "),
    *(amounts.subs(T, month), " by the month and ", amounts.subs(T, 1), " by the year. "),
    *("The yearly numbers of losses have ", numbers.subs(T, 1), "."),
]
sliders.show(
    "horizon-sliders",
    chart,
    controls,
    words,
    "Short windows hide a correlation that long ones show. These are two made-up categories, "
    "alike in every way. At the start a shock fades over one year and causes two losses, 80% of "
    "shocks are shared, and 1 loss in 100 reaches about ten times the median size.",
)

# %% [markdown]
# In market prices, this fading of correlation in short windows is called the *Epps effect* {cite:p}`epps1979`.
#
# For two unlike categories the curve is the same in kind. The pair of {numref}`fig-horizon` goes from {glue:text}`corr_day` by the day
# to {glue:text}`corr_year` by the year.

# %% mystnb={"code_prompt_show": "Show the numbers for the paper's pair", "code_prompt_hide": "Hide the numbers"} tags=["hide-cell"]
horizons = plots.HORIZONS | {"the limit": 1e12}  # names, and lengths in years
models = {"Amounts lost": model, "Numbers of losses": model.counts()}

correlations = pd.DataFrame(index=list(horizons))
for name, x in models.items():
    correlations[name] = [x.corr(span).loc["fraud", "errors"] for span in horizons.values()]
page.Table(correlations, digits=3)

# %% [markdown]
# The limit in a very long window has a closed form for $c \ge 0$, with one factor
# for each category that weighs its tail against its cluster size.

# %% mystnb={"code_prompt_show": "Show the check", "code_prompt_hide": "Hide the check"} tags=["hide-input"]
G1, G2, K1, K2 = sp.symbols("gamma_1 gamma_2 kappa_1 kappa_2", positive=True)
per_year = sp.limit(sp.expand((luck + rate_part) / T), T, sp.oo)
variances = [
    per_year.subs(dict(zip((a_, tau_, gamma_, mu, kappa), side, strict=True)))
    for side in [(A1, t1, G1, M1, K1), (A2, t2, G2, M2, K2)]
]
long_run = sp.limit(sp.expand(cov_Q / T), T, sp.oo) / sp.sqrt(sp.factor(sp.prod(variances)))
more = {G1: gamma1, G2: gamma2, K1: weights[0], K2: weights[1], shared: abs(values[shared])}
checks.same(long_run, values | more, op.Model(pair, c=abs(c)).corr(1e12).iloc[0, 1])
page.equation(
    r"\mathrm{Corr}_\infty",
    page.tidy(
        long_run,
        lambda: (
            (shared / sp.sqrt(G1 * G2))
            * sp.sqrt(A1 * t1 / (A1 * t1 + K1))
            * sp.sqrt(A2 * t2 / (A2 * t2 + K2))
        ),
    ),
)

# %% [markdown]
# (dilution)=
# ## How sizes dilute the correlation
#
# Whenever the *numbers* of losses are correlated, the *amounts* are less so. This is not special to
# our model. It needs only that the sizes are independent of each other and of the numbers $N_1$ and
# $N_2$.
#
# Given $N_j$ losses, the total has mean $\mu_j N_j$, and scatters about it with variance
# $N_j\,\mathrm{Var}\,S_j$. That scatter belongs to one category alone. It adds to the variance, and
# adds nothing to the covariance:
#
# $$
# \begin{aligned}
# \mathrm{Cov}(Q_1, Q_2) &= \mu_1\mu_2\,\mathrm{Cov}(N_1, N_2), \\
# \mathrm{Var}\,Q_j &= \mu_j^2\,\mathrm{Var}\,N_j + E[N_j]\,\mathrm{Var}\,S_j .
# \end{aligned}
# $$ (eq-dilution)
#
# Now divide the covariance by the two standard deviations. Each category's scatter multiplies the
# correlation of the numbers by a fraction $\eta$:
#
# $$
# \mathrm{Corr}(Q_1, Q_2) = \eta_1\,\eta_2\,\mathrm{Corr}(N_1, N_2) .
# $$ (eq-diluted-correlation)

# %%
mean_N = sp.Symbol("E[N]", positive=True)
var_N = sp.Symbol(r"\mathrm{Var}\,N", positive=True)
var_S = (kappa - 1) * mu**2

var_Q = mu**2 * var_N + mean_N * var_S
kept = mu * sp.sqrt(var_N) / sp.sqrt(sp.factor(var_Q))

# %% mystnb={"code_prompt_show": "Show the check", "code_prompt_hide": "Hide the check"} tags=["hide-input"]
counts = model.counts()
each = [
    {
        kappa: weight,
        mean_N: counts.mean(window)[name],
        var_N: counts.cov(window).loc[name, name],
    }
    for name, weight in zip(pair, weights, strict=True)
]
eta1, eta2 = (kept.subs(side) for side in each)
diluted = eta1 * eta2 * counts.corr(window).iloc[0, 1]
checks.same(diluted, {}, model.corr(window).iloc[0, 1])

poisson_lognormal = kept.subs({var_N: mean_N, kappa: sp.exp(sigma**2)})
assert sp.simplify(poisson_lognormal - sp.exp(-(sigma**2) / 2)) == 0
page.quote(
    window=(window, "g"), kept_fraud=(float(eta1), ".2f"), kept_errors=(float(eta2), ".2f")
)
page.quote(
    kept=(float(eta1 * eta2), ".0%"),
    kept_heavy=(float(poisson_lognormal.subs(sigma, 2) ** 2), ".1%"),
)
page.equation(
    r"\eta", page.tidy(kept, lambda: sp.sqrt(var_N) / sp.sqrt(var_N + (kappa - 1) * mean_N))
)

# %% [markdown]
# At $T$ = {glue:text}`window`, fraud has $\eta$ = {glue:text}`kept_fraud` and errors have
# {glue:text}`kept_errors`. So the amounts keep {glue:text}`kept` of any correlation in the numbers.
#
# For Poisson numbers the variance equals the mean, and $\eta = 1/\sqrt\kappa$. For lognormal sizes that
# is $e^{-\sigma^2/2}$. With $\sigma = 2$ in both categories, even perfectly correlated numbers leave
# the amounts a correlation of {glue:text}`kept_heavy`. This is the point of {cite:t}`frachot2004`,
# who find that yearly losses are typically correlated by less than 5%. In real quarterly losses,
# {cite:t}`cope2008` also found little strong correlation.
#
# Clustering weakens the dilution, because it lifts $\mathrm{Var}\,N$ above $E[N]$. So 5% is not a
# ceiling: in the chart above, large clusters take the yearly correlation far beyond it.
#
# ## The paper's stray factor
#
# The rest of the chapter corrects the paper. A reader who wants only the model can skip to
# {ref}`what to take away <covariance-lessons>`.
#
# The paper prints our covariance multiplied by $\Delta t$, the length of a small window. To see why
# that cannot be right, cut the large window into small ones. The losses in two small windows a time
# $t$ apart have covariance $\mu_1\mu_2\,C(t)\,\Delta t^2$, with one $\Delta t$ for each window. The
# covariance of the totals is the sum of this over all pairs.
#
# (stray-dt)=


# %%
def summed(n: int) -> float:
    """Cov(Q1, Q2), added up over all pairs of n small windows."""
    step, apart = window / n, np.arange(1 - n, n)
    at_once = model.intensity_cov().loc["fraud", "errors"]
    C = at_once * np.exp(-abs(apart) * step / np.where(apart > 0, tau1, tau2))
    return np.sum((n - abs(apart)) * mu1 * mu2 * C * step**2)


# %% mystnb={"code_prompt_show": "Show the check", "code_prompt_hide": "Hide the check"} tags=["hide-input"]
rows, memory = {}, min(tau1, tau2)
for n in (4, 12, 52, 365):
    step = window / n
    # The sum is the trapezoid rule for the integral, whose error is of second order in the step.
    np.testing.assert_allclose(
        summed(n), exact, rtol=step**2 / (memory * min(memory, window))
    )
    rows[f"Δt = {step:.2g}"] = {
        "Sum over pairs": summed(n),
        "Exact": exact,
        "The paper's": op.published.cov_q(model, window, step).loc["fraud", "errors"],
    }
page.quote(
    stray_verdict="As we cut finer, the sum settles on our formula, while the paper's value shrinks to nothing."
    if c
    else "With c = 0 every covariance is zero, so this run cannot show the extra factor."
)
page.Table(pd.DataFrame(rows).T, digits=5)

# %% [markdown]
# {glue:text}`stray_verdict` A double sum becomes a double integral by using up both factors
# $\Delta t$, and the paper uses up only one.

# %% mystnb={"code_prompt_show": "Checked: a simulation with no time step agrees with the exact formula", "code_prompt_hide": "Hide the check"} tags=["hide-cell"]
Q = op.simulate(model, 400_000 * window, window, run.rng("covariance"))
simulated = checks.covariance(Q.fraud, Q.errors)
printed = op.published.cov_q(model, window, dt).loc["fraud", "errors"]

checks.require(simulated, exact)
checks.refute(simulated, printed, when=at_defaults)
checks.contest(simulated, {"Exact": exact, "The paper's": printed})

# %% [markdown]
# The paper's plots do not show the slip, because its script {cite:p}`brown2023code` multiplies the
# simulated covariance by $\Delta t$ as well. At $\Delta t$ = {glue:text}`dt`, that makes both
# {glue:text}`inverse_dt` times too small. Here are those plots at their true scale.
#
# (covariance-sweeps)=

# %% tags=["hide-input", "remove-output"]
inputs = [x for x in (-0.8, -0.6, -0.4, -0.2, 0.2, 0.4, 0.6, 0.8) if formulas_hold(x)]
by_c, by_T = [dt, 1, 2], np.arange(1, 11) / 4
tasks = [(op.Model(pair, c=x), years, dt, by_c, copies) for x in inputs]
tasks += [(op.Model(pair, c=0.25), years, dt, by_T, copies)]
*across_c, across_T = run.sweep("sweep over c and T", covariances.by_window, tasks)

fig, axes = plots.panels(1, 4, height=2.5)
worst = []
for i, (ax, span) in enumerate(zip(axes, by_c, strict=False)):
    estimate = checks.Estimate(*np.array(across_c)[:, i].T)
    theory = [linked.cov(span).iloc[0, 1] for linked, *_ in tasks[:-1]]
    worst.append(checks.require(estimate, theory))
    ax.plot(inputs, theory, color=plots.EXACT)
    if i:
        ax.plot(inputs, np.multiply(theory, dt), "--", color=plots.PAPER)
    plots.dots(ax, inputs, estimate, plots.LARGE if i else plots.SMALL)
    ax.set(xlabel="c", title=f"Q, T = {span}" if i else "R, one step")
estimate = checks.Estimate(*np.transpose(across_T))
theory = [tasks[-1][0].cov(span).iloc[0, 1] for span in by_T]
worst.append(checks.require(estimate, theory))
checks.refute(estimate, np.multiply(theory, dt), when=at_defaults)
axes[3].plot(by_T, theory, color=plots.EXACT, label="exact")
axes[3].plot(
    by_T, np.multiply(theory, dt), "--", color=plots.PAPER, label="the paper's formula"
)
plots.dots(axes[3], by_T, estimate, plots.LARGE, label="simulated")
axes[3].set(xlabel="T (years)", title="Q, c = 0.25")
axes[0].set_ylabel("covariance (currency²)")
for ax in axes:
    plots.compact(ax.yaxis)
fig.legend(loc="outside lower center", ncols=3)
page.figure("covariance-sweeps", fig)
page.quote(sweep_z=(max(worst), ".1f"))

# %% [markdown]
# ```{glue:figure} covariance-sweeps
# :name: fig-covariance-sweeps
# :alt: Covariance against c for three windows, and against the window.
#
# **The covariance is proportional to $c$, and grows faster than the window.** $R$ is the total in
# one small window, and $Q$ in a window of $T$ years. At this scale the paper's formula hugs zero. No
# dot is more than {glue:text}`sweep_z` standard errors from the exact curve. The dots of the last
# panel come from one simulated path, so they stray together. (The paper's Figure 5C and D, which its
# text names the other way round.)
# ```
#
# <details class="fold"><summary>Checked: it holds for laws of size drawn at random (the paper's Figure 6)</summary>


# %% tags=["hide-input", "remove-output"]
def random_severities(rng: np.random.Generator) -> list[list[op.severity.Severity]]:
    U = rng.uniform
    sigma = U(*np.sqrt(2 * np.log([2, 4])))
    return [
        [
            op.severity.lognormal(U(np.log(3), np.log(25)), sigma),
            op.severity.gpd(U(0.1, 0.2), U(51, 93.5)),
        ],
        [
            op.severity.weibull(U(3, 8), U(0.25, 0.7)),
            op.severity.burr(U(20, 100), U(2, 5), U(1.5, 2)),
        ],
    ]


draws, rng = run.size(quick=2, paper=20), run.rng("severities")
pooled = run.size(quick=20, paper=max(round(copies * fraction), 1))
cases = [
    (x, sizes) for x in inputs for _ in range(draws) for sizes in random_severities(rng)
]
models = [
    op.Model(
        {k: op.Category(pair[k].frequency, s) for k, s in zip(pair, sizes, strict=True)},
        c=x,
    )
    for x, sizes in cases
]
results = np.array(
    run.sweep(
        "random severities",
        covariances.by_window,
        [(m, years, dt, [dt, 1], pooled) for m in models],
    )
)
theory = np.array([[m.cov(span).iloc[0, 1] for span in (dt, 1)] for m in models])
estimate = checks.Estimate(results[..., 0], results[..., 1])
worst = checks.require(estimate, theory)
checks.refute(estimate, theory * [1, dt], when=at_defaults)

fig, axes = plots.panels(2, 2, height=5)
for row, families in enumerate(["Lognormal and GPD", "Weibull and Burr"]):
    for column, (ax, name) in enumerate(
        zip(axes[row], ["R, one step", "Q, one year"], strict=True)
    ):
        (value, error), y = results[row::2, column].T, theory[row::2, column]
        ax.errorbar(value, y, xerr=2 * error, fmt="none", color=plots.MUTED, lw=0.7)
        colors = [x for x, _ in cases[row::2]]
        marks = ax.scatter(
            value,
            y,
            18,
            colors,
            cmap="RdBu_r",
            vmin=-1,
            vmax=1,
            zorder=3,
            ec="#555",
            lw=0.3,
        )
        ax.set(
            title=f"{families}: {name}",
            xlabel="simulated (currency²)",
            ylabel="exact (currency²)",
        )
        plots.symmetric_limits(ax)
        plots.compact(ax.xaxis)
        plots.compact(ax.yaxis)
fig.colorbar(marks, ax=axes, label="c", shrink=0.5)
page.figure("random-severities", fig)
page.quote(models=len(models), pooled=pooled, random_z=(worst, ".1f"))
page.quote(sigma_meant=(np.sqrt(2 * np.log(4)), ".2f"), sigma_swapped=(np.log(25), ".1f"))

# %% [markdown]
# ```{glue:figure} random-severities
# :name: fig-random-severities
# :alt: Exact against simulated covariances, lying on the diagonal.
# ```
#
# **The formula holds whatever the law of loss size.** Each dot is one of {glue:text}`models` models.
# It averages {glue:text}`pooled` sets of losses on one path of the rates, and none is more than
# {glue:text}`random_z` standard errors from the diagonal.
#
# The paper's script swaps the lognormal's two parameters, so its $\sigma$ reaches
# {glue:text}`sigma_swapped` instead of {glue:text}`sigma_meant`. We use the ranges that its text states.
#
# </details>
#
# (negative-c)=
# ## Negative sharing
#
# Shocks that only lift rates can never make two rates move apart. So for $c < 0$ the paper adds
# *opposite* jumps, $|c|\bar\gamma$ of them a year: one rate goes up, and the other goes down. In its
# scripts either rate is equally likely to be the one that rises.
#
# The paper states that this leaves each category's own statistics unchanged. That fails in two ways.
#
# - **The mean rises.** For $c > 0$ the scripts give each category only $\gamma_j - c\bar\gamma$
#   shocks of its own, to make room for the shared ones. They keep that rule for $c < 0$, where it
#   *adds* shocks. Nothing offsets them, since opposite jumps cancel on average.
# - **The variance rises.** Opposite jumps shake a rate even though they cancel. No choice of own
#   shocks can keep both the mean and the variance.
#
# The library keeps each category's own shocks at $\gamma_j$. The mean and the covariance then hold,
# unless a rate often falls to zero; the {doc}`manual </manual/models>` has the details.
#
# This section and the next always use the paper's pair, and its scripts' step of 0.005.

# %% mystnb={"code_prompt_show": "Checked: both rules, on simulated years at c = −0.8", "code_prompt_hide": "Hide the check"} tags=["hide-cell"]
shocks = {"fraud": op.ShotNoise(1.5, 1.3, 30), "errors": op.ShotNoise(2, 0.75, 40)}
paper_pair = {name: op.Category(x, pair[name].severity) for name, x in shocks.items()}
alone, apart, together = (op.Model(paper_pair, c=x) for x in (0, -0.8, 0.8))
fewer, step = min(x.gamma for x in shocks.values()), 0.005

ours = op.simulate(apart, 60_000, rng=run.rng("apart"))


def their_totals(model: op.Model, years: int, label: str) -> pd.DataFrame:
    """The authors' scheme. Each loss has its mean size, which cuts the noise of the checks."""
    N = op.published.simulate(model.counts(), years, dt=step, rng=run.rng(label))
    return N[30:] * [mu1, mu2]  # the first years still remember the start from zero


theirs = their_totals(apart, 30_000, "their rule")

# Their scripts drop a category's own shock from a step that has an opposite jump.
own = (shocks["fraud"].gamma + 0.8 * fewer) * (1 - 0.8 * fewer * step)
their_mean = alone.mean().fraud * own / shocks["fraud"].gamma

checks.refute(checks.mean(theirs.fraud), alone.mean().fraud)
checks.refute(checks.variance(ours.fraud), alone.cov().iloc[0, 0])
page.quote(mean_alone=(alone.mean().fraud, ",.0f"), mean_theirs=(their_mean, ",.0f"))
page.quote(variance_rise=(apart.cov().iloc[0, 0] / alone.cov().iloc[0, 0] - 1, ".0%"))
checks.compare(
    {
        "Their rule: mean of fraud": (checks.mean(theirs.fraud), their_mean),
        "Library: mean of fraud": (checks.mean(ours.fraud), alone.mean().fraud),
        "Library: variance of fraud": (checks.variance(ours.fraud), apart.cov().iloc[0, 0]),
        "Library: covariance": (
            checks.covariance(ours.fraud, ours.errors),
            apart.cov().iloc[0, 1],
        ),
    }
)

# %% [markdown]
# At $c = -0.8$ the authors' rule moves fraud's mean yearly loss from {glue:text}`mean_alone` to
# {glue:text}`mean_theirs`. The library's keeps the mean, and the variance rises by
# {glue:text}`variance_rise`.
#
# (stepped-covariance)=
# ## What a time step does to the covariance
#
# The paper finds that its theory fits worse for negative $c$. The cause is in its simulation, which
# tosses coins in each step to decide which jumps happen.
#
# Let $q = |c|\bar\gamma\,\Delta t$ be the chance of a shared or opposite jump in a step, and let $p_j$
# be the chance of category $j$'s own shock. Count a jump up as 1 and a jump down as $-1$. In the
# model, the two categories' jumps in a step then have covariance $q$, or $-q$ for negative $c$. Every
# covariance in this chapter is proportional to that. In the scripts:
#
# - for $c > 0$, three separate coins decide the shared shock and the two own shocks;
# - for $c < 0$, a step holds at most one jump of any kind, and an opposite jump goes first.
#
# List all that may happen in a step, compute the covariance, and divide it by the model's:

# %% mystnb={"code_prompt_show": "Show the derivation", "code_prompt_hide": "Hide the derivation"} tags=["hide-input"]
q, p1, p2 = sp.symbols("q p_1 p_2", positive=True)


def covariance(outcomes: list[tuple]) -> sp.Expr:
    """Each outcome is a chance, the jump of the first rate and the jump of the second."""
    chance, x, y = np.array(outcomes).T
    return chance @ (x * y) - (chance @ x) * (chance @ y)


coins = itertools.product(*([(p, 1), (1 - p, 0)] for p in (q, p1, p2)))
positive = [(P * P1 * P2, both + x, both + y) for (P, both), (P1, x), (P2, y) in coins]
negative = [(q / 2, 1, -1), (q / 2, -1, 1), ((1 - q) * p1, 1, 0), ((1 - q) * p2, 0, 1)]

bias = {"positive": covariance(positive) / q, "negative": covariance(negative) / -q}

page.equations(
    {
        r"c > 0: \quad \text{scripts} \div \text{model}": page.tidy(
            bias["positive"], lambda: 1 - q
        ),
        r"c < 0: \quad \text{scripts} \div \text{model}": page.tidy(
            bias["negative"], lambda: 1 + p1 * p2 * (1 - q) ** 2 / q
        ),
    }
)

# %% [markdown]
# For $c > 0$ the scripts lose a little covariance, because a coin varies less than a Poisson count.
# For $c < 0$ they gain much more. When fraud has a shock of its own, errors cannot have one, and that
# pushes the two apart even if opposite jumps are rare.


# %% tags=["hide-input", "remove-output"]
def distortion(x: float) -> float:
    own = [(shock.gamma - x * fewer) * step for shock in shocks.values()]
    chances = {q: abs(x) * fewer * step, p1: own[0], p2: own[1]}
    return float(bias["positive" if x > 0 else "negative"].subs(chances))


totals = {0.8: their_totals(together, 100_000, "coins"), -0.8: theirs}
stepped = {x: checks.covariance(Q.fraud, Q.errors) for x, Q in totals.items()}
slope = together.cov().iloc[0, 1] / 0.8

fig, ax = plots.panels()
ax.plot([-1, 1], [-slope, slope], color=plots.EXACT)
plots.label(ax, 1, slope, "the model", plots.EXACT, dy=3)
for side in (-1, 1):
    xs = side * np.linspace(0.001, 1, 20)
    curve = [slope * x * distortion(x) for x in xs]
    ax.plot(xs, curve, "--", color=plots.PAPER)
plots.label(ax, 1, curve[-1], "the authors' scripts", plots.PAPER, dy=-3)
for x, estimate in stepped.items():
    checks.require(estimate, slope * x * distortion(x))
    checks.refute(estimate, slope * x)
    plots.dots(ax, x, estimate, plots.LARGE)
ax.axhline(0, color=plots.MUTED, lw=0.5)
ax.set(xlabel="c", ylabel="yearly covariance (currency²)")
plots.compact(ax.yaxis)
page.figure("stepped-covariance", fig)
for name, x in {"positive": 0.8, "negative": -0.8}.items():
    value, error = np.divide(stepped[x], slope * x)
    page.quote(**{f"bias_{name}": (distortion(x), ".2f")})
    page.quote(**{f"simulated_{name}": (value, f"{{:.2f}} ± {abs(error):.2f}".format)})

# %% [markdown]
# ```{glue:figure} stepped-covariance
# :name: fig-stepped-covariance
# :alt: The model's covariance is a straight line in c. The scripts' bends below it, and jumps at zero.
#
# **The time step changes the shape of the paper's plots, and most for negative $c$.** At $c = 0.8$
# the scripts should give {glue:text}`bias_positive` times the true covariance, and at $c = -0.8$ they should
# give {glue:text}`bias_negative` times. Simulating their scheme gives {glue:text}`simulated_positive` and
# {glue:text}`simulated_negative` (dots).
# ```
#
# (covariance-lessons)=
# ## What to take away
#
# - **Never quote a correlation without its window.** One that is measured over windows much shorter
#   than the memory can be near zero, even if every shock is shared.
# - **Look for shared shocks in the numbers of losses.** Heavy tails can hide them almost entirely in the
#   amounts. Sizes that move together are another matter: see
#   {doc}`chapter 9 </chapters/09_when_sizes_move>`.
# - **Convert between windows with a model.** A daily correlation alone does not fix the yearly one.
#
# ## Exercises
#
# **1.** Keep each category's mean rate and cluster size, set $c = 0.8$, and make both memories a hundred
# times shorter. How much of the yearly correlation do monthly totals show, before and after?
#
# <details class="fold"><summary>Show the solution</summary>
#
# A window shows most of the correlation once it is a few times longer than the memory.

# %%
for speed in (1, 100):
    faster = {
        name: op.Category(
            op.ShotNoise(x.frequency.a * speed, x.frequency.tau / speed, x.frequency.gamma),
            x.severity,
        )
        for name, x in pair.items()
    }
    month, year = (op.Model(faster, c=0.8).corr(x).iloc[0, 1] for x in (1 / 12, 1))
    print(
        f"memory ÷ {speed:<3}  month {month:.4f}  year {year:.4f}  share {month / year:.0%}"
    )

# %% [markdown]
# </details>
#
# **2, for a class.** Build two pairs that have the same monthly correlation of amounts, but yearly ones that differ threefold.
# Which further measurement would tell them apart most cheaply?
