# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # The variance mismatch, resolved
#
# How much does a year's total loss vary? A bank needs to know, because its capital is there for the
# years that stray far from the average.
#
# {cite:t}`brown2023` answer in two ways, with a formula and with a simulation, and the answers
# disagree. The authors say so openly, judge the gap hard to remove, and bridge it by multiplying the
# formula by *scale factors* fitted to their plots. This chapter finds where the gap comes from.

# %% mystnb={"code_prompt_show": "Show the parameters", "code_prompt_hide": "Hide the parameters"} tags=["parameters", "hide-input"]
seed = 0
scale = "quick"  # or "paper"
a = 1.0  # rise in the loss rate at a shock, in losses a year
tau = 1.2  # years over which a shock fades
gamma = 37.5  # shocks a year
dt = 0.005  # the authors' time step, in years; it must divide a year
alpha = 20.0  # shape of the example's gamma severity
beta = 3.0  # its scale
workers = 0  # threads; 0 for one a core
scheduler = ""  # address of a Dask scheduler
checkpoints = ""  # folder for finished points

# %% mystnb={"code_prompt_show": "Show the set-up", "code_prompt_hide": "Hide the set-up"} tags=["hide-input"]
import math

import numpy as np
import oprisk_lib as op
import pandas as pd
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
require_positive(a=a, tau=tau, gamma=gamma, dt=dt, alpha=alpha, beta=beta)
losses = op.Category(op.ShotNoise(a, tau, gamma), op.severity.gamma(alpha, beta))
model = op.Model({"losses": losses})
at_defaults = (a, tau, gamma, dt, alpha, beta) == (1, 1.2, 37.5, 0.005, 20, 3)

# The recursion below needs nu * dt to be a probability nearly always, here and in the paper's sweep.
peak = max(losses.frequency.rate + 4 * model.intensity_cov().iloc[0, 0] ** 0.5, 100)
if peak * dt > 1:
    steps = (n * 10**k for k in range(1, 300) for n in (10, 20, 25, 50))
    small = 1 / next(n for n in steps if n >= peak)
    raise ValueError(
        f"dt must be smaller for these a, tau and gamma, such as {small:g}, got {dt}"
    )


def exact(x: op.Category) -> float:
    """The model's variance of a year's total."""
    return op.Model({"": x}).cov(1).iloc[0, 0]


def printed(x: op.Category, step: float = dt) -> float:
    """The paper's formula for it."""
    return op.published.var_q(x, 1, step)


def predicted(x: op.Category, step: float = dt) -> float:
    """What the paper's simulation gives for it, on average."""
    return op.published.stepped_moments(x, 1, step).sample_variance


# %% tags=["hide-input", "remove-output"]
paths = run.size(quick=200, paper=50_000)
sweep = severity_sweep.run_sweep(run, losses.frequency, dt, paths, stepped=True)
factors = {"Gamma": 2, "Lognormal": 1.5, "GPD": 1.6, "Weibull": 1.5, "Burr": 1.6}
family = dict(zip(sweep.points.category, sweep.points.family, strict=True))

as_printed = (printed, plots.PAPER, "the paper's formula")
scaled = (lambda x: factors[family[x]] * printed(x), plots.MUTED, "times its scale factor")
from_theory = (predicted, plots.EXACT, "this chapter, no factor")
page.figure(
    "ratios", sweep_plot.ratios(sweep, [("var_Q", [as_printed, from_theory])], cap=True)
)
page.figure(
    "mismatch",
    sweep_plot.grid(sweep, [("var_Q", [as_printed, scaled]), ("var_Q", [from_theory])]),
)

gap = sweep.estimate("var_Q", cap=True).value / sweep.evaluate(printed, cap=True)
page.quote(gap_low=(gap.min(), ".2f"), gap_high=(gap.max(), ".2f"))
page.quote(paths=paths, dt=(dt, "g"))

# %% [markdown]
# ```{glue:figure} ratios
# :name: fig-mismatch-ratios
# :width: 520px
# :alt: Simulated variance divided by the paper's formula, and by this chapter's, for each severity.
#
# **The mismatch is real, and it can be computed.** We ran the authors' simulation for each of their
# laws of size, capped as in chapter 1, and divided the variance of a year's total by a formula. With the paper's
# formula the ratio runs from {glue:text}`gap_low` to {glue:text}`gap_high`. With this chapter's prediction of
# that simulation, which has nothing fitted, it is 1.
# ```
#
# <details class="fold"><summary>Show the paper's Figure 3A, panel by panel</summary>
#
# ```{glue:figure} mismatch
# :name: fig-mismatch
# :alt: Simulated variances against the paper's formula, scaled and unscaled, and against theory.
# ```
#
# **The same simulation, with no cap on the losses.** Top: the paper's formula, alone and times the
# factors that the authors chose for their own parameters. Bottom: this chapter's prediction. All
# dots share {glue:text}`paths` paths of 100 years, in steps of $\Delta t$ = {glue:text}`dt`. (The
# paper's Figure 3A.)
#
# </details>
#
# Which is right, the formula or the simulation? Neither is.
#
# ## Where the formula goes wrong
#
# In the model of {doc}`chapter 2 </chapters/02_inhomogeneous_model>`, shocks arrive $\gamma$ times a
# year. Each lifts the loss rate $\nu$ by $a$ and fades over the memory $\tau$. That makes
# $\lambda = a\tau\gamma$ losses a year, whose sizes $S$ have the mean $\mu$.
#
# The autocovariance of the losses has two parts. *Luck* decides whether a loss comes today and how
# large it is. It says nothing about tomorrow, so it is a spike at lag zero. *The rate* stays high or
# low for about a time $\tau$, so it is a slow decay:
#
# $$
# A(t) = \underbrace{\lambda E[S^2]\,\delta(t)}_\text{luck}
# + \underbrace{\mu^2\,\frac{a^2\gamma\tau}{2}\,e^{-|t|/\tau}}_\text{the rate} .
# $$ (eq-two-autocovariances)
#
# Add up $A$ over all pairs of times in a window $T$, and each part gives one term of the true
# variance of the total $Q$. As before, $g(T, \tau) = T + \tau(e^{-T/\tau} - 1)$.
#
# (exact-variance)=

# %%
a_, tau_, gamma_, mu, T, u = sp.symbols("a tau gamma mu T u", positive=True)
s, t = sp.symbols("s t", real=True)
S2 = sp.Symbol("E[S^2]", positive=True)

response = a_ * sp.exp(-u / tau_)  # what is left of a shock of age u
mean_nu = sp.integrate(gamma_ * response, (u, 0, sp.oo))
var_nu = sp.integrate(gamma_ * response**2, (u, 0, sp.oo))

# The window integrals of the two shapes.
spike = sp.integrate(sp.DiracDelta(s - t), (s, 0, T), (t, 0, T))
decay = 2 * sp.integrate(sp.exp(-t / tau_) * (T - t), (t, 0, T))

var_Q = mean_nu * S2 * spike + mu**2 * var_nu * decay

# %% mystnb={"code_prompt_show": "Show the check", "code_prompt_hide": "Hide the check"} tags=["hide-input"]
lam, step, g = sp.Symbol("lambda"), sp.Symbol(r"\Delta t", positive=True), sp.Function("g")
where = {lam: mean_nu, g: sp.Lambda((T, tau_), T + tau_ * (sp.exp(-T / tau_) - 1))}
values = {a_: a, tau_: tau, gamma_: gamma, T: 1, step: dt}
values |= {mu: losses.severity.mean(), S2: losses.severity.moment(2)}


def exact_form() -> sp.Expr:
    return lam * T * S2 + mu**2 * a_**2 * gamma_ * tau_**2 * g(T, tau_)


checks.same(var_Q, values, exact(losses))
page.equation(r"\mathrm{Var}\,Q", page.tidy(var_Q, exact_form, where))

# %% [markdown]
# The paper starts instead from the variance $\sigma_R^2$ of the total $R$ in one short step
# $\Delta t$. That is nearly all luck, so $\sigma_R^2/\Delta t$ is close to $\lambda E[S^2]$, the
# *area* of the spike. The paper uses this area as the *height* of the slow decay, as if luck
# lingered for a time $\tau$:
#
# $$
# A_\text{paper}(t) = \frac{\sigma_R^2}{\Delta t}\,e^{-|t|/\tau} .
# $$ (eq-printed-autocovariance)
#
# ```{glue:figure} area-as-height
# :name: fig-area-as-height
# :width: 520px
# :alt: A narrow spike on a low hump, and below it a wide hump whose height is the spike's area.
#
# **The paper takes the spike's area, and makes it a height.** Each curve is in units of
# $\lambda E[S^2]$. In a long window only the area under it counts, as {ref}`chapter 1's picture <window-picture>` shows.
# ```
#
# Adding this up over the window gives the paper's formula, which it calls $\sigma_Q^2$.

# %% tags=["hide-input", "remove-output"]
lags = np.linspace(-2.5, 2.5, 1001) * tau
width = tau / 5  # so that the spike can be seen
hump = float((mu**2 * var_nu / (mean_nu * S2)).subs(values)) * np.exp(-abs(lags) / tau)
luck = (abs(lags) < width / 2) / width

fig, (top, bottom) = plots.panels(2, height=3.7, narrow=True, sharex=True, sharey=True)
top.fill_between(lags, hump, color=plots.LARGE, lw=0)
top.fill_between(lags, hump, hump + luck, color=plots.SMALL, lw=0)
plots.label(top, width / 2, hump.max() + 0.6 / width, "luck: an area of 1", plots.SMALL)
plots.label(top, tau, hump.max(), "the rate", plots.LARGE, dy=4)
bottom.fill_between(lags, np.exp(-abs(lags) / tau), color=plots.PAPER, alpha=0.7, lw=0)
plots.label(bottom, 0, 1, "a height of 1, and so an area of 2τ", plots.PAPER, dx=0, dy=10)
top.set(title="The true autocovariance", ylim=(0, max(1.5, 1.05 * (hump + luck).max())))
bottom.set(title="The paper's", xlabel="lag in years")
page.figure("area-as-height", fig)

# %% mystnb={"code_prompt_show": "Show the derivation", "code_prompt_hide": "Hide the derivation"} tags=["hide-input"]
chance = mean_nu * step  # of a loss in one step
var_R = chance * S2 - (chance * mu) ** 2
var_paper = var_R / step * decay

checks.same(var_paper, values, printed(losses))

in_months = {a_: a_ / 12, gamma_: gamma_ / 12, tau_: 12 * tau_, T: 12 * T, step: 12 * step}
assert sp.simplify(var_Q.subs(in_months, simultaneous=True) / var_Q) == 1
assert sp.simplify(var_paper.subs(in_months, simultaneous=True) / var_paper) == 12


def paper_form() -> sp.Expr:
    return 2 * tau_ * g(T, tau_) * (lam * S2 - lam**2 * mu**2 * step)


page.equation(r"\sigma_Q^2", page.tidy(var_paper, paper_form, where))

# %% [markdown]
# An area is not a height, and a change of units exposes the slip. Measure time in months instead of
# years. It is still the same year's losses, so their variance must stay the same. The exact formula
# passes that test. The paper's comes out twelve times as large.
#
# (variance-check)=

# %% mystnb={"code_prompt_show": "Checked: a simulation with no time step passes the exact formula, and fails the paper's", "code_prompt_hide": "Hide the check"} tags=["hide-cell"]
Q = op.simulate(model, years=run.size(400_000, 5_000_000), rng=run.rng("exact")).losses
simulated = checks.variance(Q)
checks.require(simulated, exact(losses))
checks.refute(simulated, printed(losses), when=at_defaults)
checks.contest(simulated, {"Exact": exact(losses), "The paper's": printed(losses)})

# %% [markdown]
# ## Where the simulation goes wrong
#
# The authors' scripts {cite:p}`brown2023code` move forward one step at a time, along paths of 100
# years. They take the sample variance of each path's yearly totals, and average it over the paths.
# That sounds harmless, but it has three biases.
#
# 1. **A step holds at most one loss, and one shock.** A coin toss decides each, and a coin varies
#    less than a Poisson count with the same mean. This lowers the variance.
# 2. **Each path is measured against its own mean.** Neighbouring years are alike, so the years of a
#    path lie closer to their own mean than to the true one. This lowers the variance too.
# 3. **Each path starts at $\nu = 0$.** Its first years have far too few losses, and their distance
#    from the mean counts as variation. At the paper's parameters this raises the variance. Where
#    losses are rare it can lower it instead, because those quiet years also hold less luck.
#
# All three can be computed. In each step the rate shrinks by the factor $\rho = 1 - \Delta t/\tau$,
# and jumps by $a$ with probability $q = \gamma\Delta t$. So its mean $m_i$ and its variance $v_i$ at
# step $i$ start from zero and obey
#
# $$
# \begin{aligned}
# m_{i+1} &= \rho\,m_i + a q, \\
# v_{i+1} &= \rho^2 v_i + a^2 q(1 - q).
# \end{aligned}
# $$ (eq-stepped-recursion)
#
# Step $i$ holds a loss with probability $m_i\Delta t$. Two steps $i < j$ are linked only by the
# rate, of which the part $\rho^{\,j-i}$ survives from one to the other:
#
# $$
# \begin{aligned}
# \mathrm{Var}\,R_i &= m_i\Delta t\,E[S^2] - (m_i\Delta t\,\mu)^2, \\
# \mathrm{Cov}(R_i, R_j) &= (\mu\Delta t)^2\,\rho^{\,j-i}\,v_i .
# \end{aligned}
# $$ (eq-stepped-covariance)
#
# Adding these up by year gives the means and covariances of the yearly totals, and those fix the
# expected value of their sample variance.

# %% mystnb={"code_prompt_show": "Show the calculation", "code_prompt_hide": "Hide the calculation"} tags=["hide-input"]
years, per_year = 4, round(1 / dt)
rho, q, size = 1 - dt / tau, gamma * dt, losses.severity
m, v = np.zeros((2, years * per_year))
for i in range(1, len(m)):
    m[i], v[i] = rho * m[i - 1] + a * q, rho**2 * v[i - 1] + a**2 * q * (1 - q)

i, j = np.ogrid[: len(m), : len(m)]
cov_R = (size.mean() * dt) ** 2 * rho ** abs(i - j) * v[np.minimum(i, j)]
np.fill_diagonal(cov_R, m * dt * size.moment(2) - (m * dt * size.mean()) ** 2)

to_years = np.kron(np.eye(years), np.ones(per_year))  # adds up the steps of each year
means, cov_Q = to_years @ m * dt * size.mean(), to_years @ cov_R @ to_years.T
# The spread of the years' means, plus their scatter about the path's own mean.
sample_variance = means.var(ddof=1) + (cov_Q.trace() - cov_Q.sum() / years) / (years - 1)

# %% [markdown]
# `op.published.stepped_moments` does this for a path of 100 years. That is the prediction in {numref}`fig-mismatch-ratios`.
#
# (stepped-sweep-check)=


# %% mystnb={"code_prompt_show": "Checked: the prediction passes for every law of size", "code_prompt_hide": "Hide the check"} tags=["hide-cell"]
def mean_of_Q(x: op.Category) -> float:
    return op.published.stepped_moments(x, 1, dt).mean


def variance_of_R(x: op.Category) -> float:
    """The paper's formula, at the lower mean rate of a path that starts from zero."""
    slower = op.Poisson(mean_of_Q(x) / x.severity.mean())
    return op.published.var_r(op.Category(slower, x.severity), dt)


library = op.published.stepped_moments(losses, 1, dt, years).sample_variance
np.testing.assert_allclose(library, sample_variance, rtol=1e-9)
capped = sweep.estimate("var_Q", cap=True)
checks.refute(capped, sweep.evaluate(printed, cap=True), when=at_defaults)
sweep.check({"var_R": variance_of_R, "mean_Q": mean_of_Q, "var_Q": predicted})

# %% [markdown]
# ## Move the mismatch
#
# We now have three numbers for one variance: the true one, the paper's formula and the paper's
# simulation. The chart divides each by the true one. Three things are worth trying.
#
# - **Look at the short windows.** The formula spreads each day's luck over the whole memory, so a
#   short window catches almost none of it.
# - **Change the memory.** The longer it is, the longer the simulation remembers its start from zero.
# - **Take a long memory and small clusters.** The formula then overshoots in long windows, since it
#   multiplies luck by $2\tau$.
#
# (mismatch-sliders)=


# %% tags=["hide-input"]
def geometric(ratio: sp.Expr, terms: sp.Expr) -> sp.Expr:
    return (1 - ratio**terms) / (1 - ratio)


def simulation() -> sp.Expr:
    """The calculation above in closed form: every sum over the steps is geometric."""
    rho, q = 1 - step / tau_, gamma_ * step
    n, N = T / step, severity_sweep.YEARS / step  # steps in a window, and in a path
    once, twice = geometric(rho, N), geometric(rho**2, N)
    luck = chance * S2 * (N - once) - (chance * mu) ** 2 * (N - 2 * once + twice)

    def variances(n: sp.Expr) -> sp.Expr:
        """The variances of a path's totals over n steps, added up."""
        ends = geometric(rho, n) * (
            N / n - rho ** (n - 1) * geometric(rho ** (2 * n), N / n)
        )
        settled = (mu * a_ * step) ** 2 * q * (1 - q) / (1 - rho**2)
        return luck + 2 * settled * rho / (1 - rho) * (N - twice - ends)

    drift = geometric(rho ** (2 * n), N / n) - geometric(rho**n, N / n) ** 2 * n / N
    drift *= (chance * mu * geometric(rho, n)) ** 2
    return (variances(n) + drift - variances(N) * n / N) / (N / n - 1)


checks.same(simulation(), values, predicted(losses))

# The sliders keep the mean rate and the step, and the mean size cancels.
cluster, spread = sp.symbols("cluster spread", positive=True)
rate = losses.frequency.rate
moved = {a_: cluster / tau_, gamma_: rate / cluster, mu: 1, S2: 1 + spread**2, step: dt}
truth, formula = (form().subs(where).subs(moved) for form in (exact_form, paper_form))
scheme = simulation().subs(moved)
chart = sliders.Chart(
    "Variance ÷ the true variance",
    T,
    {
        "the truth": (sp.S.One, plots.EXACT),
        "the paper's formula": (formula / truth, plots.PAPER),
        "the paper's simulation": (scheme / truth, plots.LARGE),
    },
    ticks=[0, 1, 2, 3],
)
memories = [0.25, 1 / 3, 0.5, 0.75, 1, 1.5, 2, 2.5, 3, 4, 5]
clusters = [  # as far as a shock and a loss in one step remain probabilities
    x
    for x in (0.1, 0.25, 0.5, 0.75, 1, 1.5, 2, 3, 4, 5)
    if max(rate / x, rate + 4 * math.sqrt(rate * x / (2 * min(tau, *memories)))) * dt < 1
]
controls = [
    sliders.Slider(
        "Memory", tau_, tau, memories, ["a shock fades over ", sliders.duration(tau_)]
    ),
    sliders.Slider(
        "Cluster size",
        cluster,
        a * tau,
        clusters,
        ["losses from one shock, on average: ", cluster],
    ),
    sliders.Slider(
        "Tail weight",
        spread,
        alpha**-0.5,
        [0.1, 0.5, 0.75, 1, 1.5, 2, 3, 5],
        ["a loss's standard deviation is ", spread, " times its mean"],
    ),
]
words = [
    *("For a year's total, the formula gives ", 100 * (formula / truth).subs(T, 1)),
    *("% of the true variance and the simulation ", 100 * (scheme / truth).subs(T, 1)),
    *("%. To make them agree takes a scale factor of ", (scheme / formula).subs(T, 1), "."),
]
sliders.show(
    "mismatch-sliders",
    chart,
    controls,
    words,
    f"No single factor can repair the formula. There are {rate:g} losses a year, and the simulation "
    f"takes steps of {dt:g} years. The chart starts from a memory of τ = {tau:g}, a cluster size "
    f"of {a * tau:g} and gamma sizes with shape {alpha:g}.",
)

# %% [markdown]
# ## The gap, piece by piece
#
# The mismatch is therefore one error in the formula and three biases in the simulation. To see how
# much each matters, walk from the formula to the simulation and switch on one at a time. Their sizes
# depend a little on the order.
#
# (gap-split)=


# %% tags=["hide-input", "remove-output"]
def ledger(x: op.Category) -> dict[str, float]:
    settled = op.published.stepped_moments(x, 1, dt, stationary=True)
    return {
        "The paper's formula": printed(x),
        "error in the formula": exact(x) - printed(x),
        "Exact variance": exact(x),
        "one loss or shock a step": settled.variance - exact(x),
        "each path's own mean": settled.sample_variance - settled.variance,
        "start at ν = 0": predicted(x) - settled.sample_variance,
        "Their simulation, expected": predicted(x),
    }


long_memory = op.Category(op.ShotNoise(1, 3.1, 75 / 3.1), op.severity.gamma(20, 3))
cases = {
    f"Gamma sizes, τ = {tau:g}": losses,
    f"GPD sizes, τ = {tau:g}": op.Category(losses.frequency, op.severity.gpd(0.15, 72.25)),
    "The paper's Figure 3B, τ = 3.1": long_memory,
}
split = pd.DataFrame({name: ledger(x) for name, x in cases.items()})

fig, axes = plots.panels(2, height=5, narrow=True, sharey=True)
for ax, name in zip(axes, split.columns[[0, 2]], strict=True):
    level = 0.0
    for row, (entry, value) in enumerate(split[name].items()):
        is_total = row in (0, 2, 6)
        color = {0: plots.PAPER, 2: plots.EXACT, 6: plots.LARGE}.get(row, plots.MUTED)
        start = 0 if is_total else level
        ax.barh(entry, value, left=start, color=color, height=0.65)
        level = start + value
        plots.label(
            ax,
            max(start, level),
            row,
            f"{value:{'' if is_total else '+'},.0f}".replace("-", "−"),
            color,
        )
    ax.set(title=name, xlabel="variance of a year's losses")
    ax.use_sticky_edges = False
    ax.set_xlim(0, 1.3 * ax.get_xlim()[1])
    plots.compact(ax.xaxis)
axes[0].invert_yaxis()
page.figure("ledger", fig)
page.quote(
    exact=(exact(losses), ",.0f"),
    printed=(printed(losses), ",.0f"),
    printed_share=(printed(losses) / exact(losses), ".0%"),
    net_bias=(predicted(losses) / exact(losses) - 1, "+.1%"),
    long_bias=(predicted(long_memory) / exact(long_memory) - 1, "+.0%"),
)

# %% [markdown]
# ```{glue:figure} ledger
# :name: fig-ledger
# :width: 520px
# :alt: Waterfall charts from the paper's formula to the exact variance to the simulated value.
#
# **Four steps lead from the formula to the simulation.** Each grey bar is a change, and starts
# where the bar above it ends. In our example, the paper's formula gives
# {glue:text}`printed_share` of the exact variance, and the three biases move the simulation
# by {glue:text}`net_bias`. With the paper's longest memory they move it by {glue:text}`long_bias`.
# ```

# %% mystnb={"code_prompt_show": "Show the numbers, with a heavier tail as well", "code_prompt_hide": "Hide the numbers"} tags=["hide-cell"]
# The middle column has GPD sizes, with shape 0.15 and scale 72.25.
page.Table(split, digits=",.0f")

# %% mystnb={"code_prompt_show": "Checked: the first two biases, each on its own", "code_prompt_hide": "Hide the check"} tags=["hide-cell"]
# Each path runs until it has forgotten its start. The next 100 years have only the first
# bias about the true mean, and the second as well about their own.
settling, n = math.ceil(15 * tau), run.size(quick=1500, paper=50_000)
late = op.published.simulate(model, settling + 100, rng=run.rng("settled"), dt=dt, paths=n)
late = late.to_numpy().reshape(n, -1)[:, settling:]
settled = op.published.stepped_moments(losses, 1, dt, stationary=True)
about_mean = ((late - settled.mean) ** 2).mean(axis=1)
checks.refute(checks.mean(about_mean), exact(losses), when=at_defaults)
checks.compare(
    {
        "variance with bias 1 only": (checks.mean(about_mean), settled.variance),
        "size of bias 2": (
            checks.mean(about_mean - late.var(axis=1, ddof=1)),
            settled.variance - settled.sample_variance,
        ),
    }
)

# %% [markdown]
# (factors-explained)=
# ## The scale factors, from theory
#
# The authors chose one scale factor by eye for each family of sizes. The factor that they needed is
# the expected value of their simulation divided by their formula, and we can compute both. It changes
# from one law to the next within a family, so theory gives each family a range.
#
# (scale-factors)=

# %% tags=["hide-input"]
points = sweep.points.assign(
    theory=sweep.evaluate(predicted) / sweep.evaluate(printed),
    simulated=sweep.estimate("var_Q").value / sweep.evaluate(printed),
).groupby("family", sort=False)
ranges = pd.DataFrame(
    {
        "The paper's factor": pd.Series(factors, dtype=float),
        "Simulated, median": points.simulated.median(),
        "Theory, lowest": points.theory.min(),
        "Theory, highest": points.theory.max(),
    }
)
inside = ranges.iloc[:, 0].between(ranges["Theory, lowest"], ranges["Theory, highest"])
page.quote(inside=int(inside.sum()))
page.Table(ranges, digits=".2f")

# %% [markdown]
# Of the authors' 5 factors, {glue:text}`inside` lie inside their ranges.
#
# One more factor makes a sharper test, because it was not chosen by eye. For their Figure 3B the
# authors fix $a = 1$, $\gamma = 75/3.1$ and gamma sizes with shape 20 and scale 3, and vary $\tau$
# from 0.5 to 3.1. They fit one factor to all the results by least squares, and print **2.74**.
#
# We can make the same fit without simulating anything, but two details are uncertain. The paper
# does not say how many values of $\tau$ it took, so we try several even grids. And the caption of
# its Figure 2 gives the step as 0.001, while the scripts use 0.005, so we try both.
#
# (factor-from-theory)=


# %%
def with_memory(tau: float) -> op.Category:
    return op.Category(op.ShotNoise(1, tau, 75 / 3.1), op.severity.gamma(20, 3))


def fitted_factor(count: int, step: float) -> float:
    grid = [with_memory(tau) for tau in np.linspace(0.5, 3.1, count)]
    x = np.array([printed(category, step) for category in grid])
    y = np.array([predicted(category, step) for category in grid])
    return x @ y / (x @ x)  # least squares, for a line through zero


# %% mystnb={"code_prompt_show": "Show the factor for each grid and step", "code_prompt_hide": "Hide the check"} tags=["hide-cell"]
fits = pd.DataFrame(
    {
        f"Δt = {h}": {f"{n} values of τ": fitted_factor(n, h) for n in (7, 10, 14, 27)}
        for h in (0.005, 0.001)
    }
)
scripts, caption = fits.T.to_numpy()
assert caption.max() < scripts.min() < 2.74 < scripts.max()
page.quote(factor_low=(scripts.min(), ".2f"), factor_high=(scripts.max(), ".2f"))
page.quote(caption_low=(caption.min(), ".2f"), caption_high=(caption.max(), ".2f"))
page.Table(fits, digits=".2f")

# %% [markdown]
# With the scripts' step, theory gives {glue:text}`factor_low` to {glue:text}`factor_high`, and the
# printed 2.74 lies in that range. With the caption's step it gives {glue:text}`caption_low` to
# {glue:text}`caption_high`. So their Figure 3B was very likely made with the step in the scripts.

# %% tags=["hide-input", "remove-output"]
taus = np.linspace(0.5, 3.1, 14)
by_tau = [with_memory(x) for x in taus]
formula = np.array([printed(x) for x in by_tau])
expected = np.array([predicted(x) for x in by_tau])
factor = fitted_factor(len(taus), dt)

tasks = [
    (
        severity_sweep.shared_paths(run, repr(x), x.frequency, dt, paths, stepped=True),
        x.severity,
    )
    for x in by_tau
]
tau_sweep = severity_sweep.Sweep(
    pd.DataFrame({"category": by_tau}),
    np.array(run.sweep("tau sweep", severity_sweep.point, tasks)),
    tasks[0][0].capped_share,
)
measured = tau_sweep.estimate("var_Q")
checks.require(measured, expected)
for rival in (factor * formula, [exact(x) for x in by_tau]):
    checks.refute(measured, rival, when=at_defaults)

fig, axes = plots.mosaic("DDD;ABC", height=4.8, narrow=True, height_ratios=[2.8, 1])
yearly_mean = np.array([x.frequency.rate * x.severity.mean() for x in by_tau])
small = [
    ("A", "mean_R", "mean of R", yearly_mean * dt, plots.SMALL),
    (
        "B",
        "var_R",
        "variance of R",
        [op.published.var_r(x, dt) for x in by_tau],
        plots.SMALL,
    ),
    ("C", "mean_Q", "mean of Q", yearly_mean, plots.LARGE),
]
for key, statistic, name, theory, color in small:
    axes[key].plot(taus, theory, "--", color=plots.PAPER)
    axes[key].plot(taus, tau_sweep.estimate(statistic).value, "o", color=color, ms=3)
    axes[key].set(title=name, xlabel="τ", ylim=(0, None))
curves = [
    (expected, "-", plots.EXACT, "their simulation, from theory"),
    (factor * formula, "-", plots.MUTED, f"formula × {factor:.2f}"),
    ([exact(x) for x in by_tau], ":", plots.EXACT, "exact variance"),
    (formula, "--", plots.PAPER, "the paper's formula"),
]
for curve, style, color, name in curves:
    axes["D"].plot(taus, curve, style, color=color, label=name)
axes["D"].legend()
plots.dots(axes["D"], taus, measured, plots.LARGE)
axes["D"].set(ylabel="variance of Q", xlabel="τ (years)", ylim=(0, None))
for ax in axes.values():
    plots.compact(ax.yaxis)
page.figure("tau-sweep", fig)

weights = formula / (formula @ formula)
error = np.linalg.norm(weights * measured.error)
page.quote(factor=(factor, ".2f"))
page.quote(factor_simulated=(weights @ measured.value, lambda x: f"{x:.2f} ± {error:.2f}"))

# %% [markdown]
# ```{glue:figure} tau-sweep
# :name: fig-tau-sweep
# :width: 520px
# :alt: Four moments against the memory tau, simulated and from theory.
#
# **One factor cannot follow the simulation, but theory can.** Dots are the authors' simulation, on
# a grid of our choice. The factor fitted to them is {glue:text}`factor_simulated`, and theory gives
# {glue:text}`factor`. In the small panels, the dots fall a little short of the paper's formulas because
# the paths start from zero. (The paper's Figure 3B.)
# ```
#
# The paper notes that its scaled formula fits worse as $\tau$ grows. That is the third bias at work:
# the longer the memory, the longer a path takes to climb from zero, and no constant factor can
# make up for that.
#
# (mismatch-lessons)=
# ## What to take away
#
# - **Change the unit of time before you trust a formula.** If the variance of the same losses
#   changes, the formula is wrong.
# - **A simulation is not the truth either.** Start it in its steady state, and check that a shorter
#   step changes nothing. Better, use one that has no step, as `op.simulate` does.
# - **A fitted scale factor is a symptom.** It holds only near the parameters that it was fitted at.
#
# ## Exercises
#
# **1.** Would a finer step have removed the mismatch? Compute the paper's formula and the expected value
# of its simulation for smaller and smaller $\Delta t$, and compare each with the exact variance.
#
# <details class="fold"><summary>Show the solution</summary>
#
# No. A finer step removes only the first of the three biases, and the formula tends to
# $2\tau g\,\lambda E[S^2]$, which is not the variance.

# %%
finer = {
    f"Δt = {h:g}": {
        "Formula ÷ exact": printed(losses, h) / exact(losses),
        "Simulation ÷ exact": predicted(losses, h) / exact(losses),
    }
    for h in (dt, dt / 5, dt / 50)
}
page.Table(pd.DataFrame(finer).T, digits=".3f")

# %% [markdown]
# </details>
#
# **2, for a class.** Find a memory at which the paper's formula gives the exact five-year variance, keeping the mean rate and the
# cluster size. What does it then give for a month? Show that no memory makes it right for one year.
