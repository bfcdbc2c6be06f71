# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Losses with memory: the shot-noise model
#
# Real losses come in waves. A safeguard fails, or a new fraud starts to circulate, and for some
# months losses are more likely than usual. Then the weakness is mended, and the wave dies down.
#
# The Poisson losses of {doc}`chapter 1 </chapters/01_homogeneous_poisson>` cannot do this. Here we let
# their rate move, and ask what that does to the total of a day and of a year.

# %% mystnb={"code_prompt_show": "Show the parameters", "code_prompt_hide": "Hide the parameters"} tags=["parameters", "hide-input"]
seed = 0
scale = "quick"  # or "paper"
a = 1.0  # rise in the loss rate at a shock, in losses a year
tau = 1.2  # years over which a shock fades
gamma = 37.5  # shocks a year
dt = 0.005  # the small window, in years; it must divide a year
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
    covariances,
    page,
    plots,
    require_positive,
    severity_sweep,
    sweep_plot,
)

run = Run(seed, scale, workers, scheduler, checkpoints)
require_positive(a=a, tau=tau, gamma=gamma, dt=dt, window=window, alpha=alpha, beta=beta)
# A wrong formula must fail at these values. At others it may come close to the truth.
defaults = (a, tau, gamma, dt, window, alpha, beta) == (1, 1.2, 37.5, 0.005, 1, 20, 3)

# %% [markdown]
# ## One shock
#
# Call the event that starts a wave a *shock*. A shock costs nothing by itself. It raises the *rate* at
# which losses arrive, and its effect then fades.

# %% tags=["hide-input", "remove-output"]
bursts = op.ShotNoise(a=20, tau=0.5, gamma=2)  # few shocks and large ones, easy to see
jump, memory, rng = bursts.a, bursts.tau, run.rng("one shock")

fig, (one, many) = plots.panels(1, 2, height=3, sharey=True)
for ax, shocks, end in [(one, [0], 2.5), (many, [0, 1.5, 1.8, 3.7], 5)]:
    times = np.linspace(-0.2 * end, end, 3000)
    ages = times[:, None] - shocks
    height = (jump * np.exp(-ages / memory) * (ages >= 0)).sum(axis=1)
    ax.fill_between(times, height, color=plots.LARGE, alpha=0.2, lw=0)
    ax.plot(times, height, color=plots.SMALL)
    # Each shock causes a Poisson number of losses, each after an exponential delay.
    hits = [x + rng.exponential(memory, rng.poisson(jump * memory)) for x in shocks]
    ax.vlines(np.concatenate(hits), -4, -1.5, color=plots.EXACT, lw=0.8)
    ax.plot(shocks, np.full(len(shocks), -6), "^", color=plots.SERIES[2], ms=6)
    ax.set(xlabel="time (years)", xlim=times[[0, -1]], ylim=(-8, 38))
arrow = {"arrowstyle": "<->", "shrinkA": 0, "shrinkB": 0, "lw": 0.9}
one.annotate("", (-0.12, 0), (-0.12, jump), arrowprops=arrow)
one.annotate("", (0, jump / np.e), (memory, jump / np.e), arrowprops=arrow)
plots.label(one, -0.12, jump, "the rate jumps by a", plots.EXACT, dx=1, dy=9)
plots.label(one, memory, jump / np.e, "and fades over a time τ", plots.EXACT, dx=6, dy=4)
plots.label(one, 0, -6, "shock", plots.SERIES[2], dx=-6)
plots.label(one, 0, -2.7, "losses", plots.EXACT, dx=-6)
one.set(title="One shock", ylabel="loss rate ν (losses a year)", yticks=[0, 10, 20, 30])
many.set_title("Shocks keep coming, and their effects add")
page.figure("one-shock", fig)
page.quote(jump=(jump, "g"), memory=(memory, "g"), cluster=(jump * memory, "g"))

# %% [markdown]
# ```{glue:figure} one-shock
# :name: fig-one-shock
# :alt: A loss rate that jumps at a shock and decays, with ticks for the losses that follow.
#
# **A shock lifts the loss rate, and a cluster of losses follows.** Here the rate jumps by
# {glue:text}`jump` losses a year and fades over {glue:text}`memory` years. Each tick is a loss. The
# shaded area is the number of losses to expect, {glue:text}`cluster` for each shock. How many really
# come, and when, is left to chance.
# ```
#
# Three numbers describe the picture.
#
# - The **jump** $a$ is how much one shock adds to the rate.
# - The **memory** $\tau$ is how long that lasts. After a time $\tau$, a share $1/e$ of the jump is
#   left, which is a little over a third.
# - The **shock rate** $\gamma$ is the mean number of shocks a year. They arrive as a Poisson process.
#
# The area under one shock's curve is $a\tau$. This is the mean number of losses that a shock causes,
# and we call it the **cluster size**.
#
# The loss rate $\nu$ at a time $t$ is what is left of all the earlier shocks, which came at the
# times $t_k$:
#
# $$
# \nu(t) = a \sum_{t_k \le t} e^{-(t - t_k)/\tau} .
# $$ (eq-shot-noise)
#
# Losses then arrive at this moving rate, independently of each other, and their sizes are drawn as in
# chapter 1. This is the model of {cite:t}`brown2023`. A sum of fading pulses is called *shot noise*,
# and insurers know the model as a shot-noise Cox process {cite:p}`dassios2003`.
# {cite:t}`avanzi2020` fit it to counts of insurance claims.
#
# In code, only the frequency changes.

# %%
losses = op.Category(op.ShotNoise(a, tau, gamma), op.severity.gamma(alpha, beta))
model = op.Model({"losses": losses})

path = op.simulate_intensity(model, years=20 * tau, step=tau / 200, rng=run.rng("path"))

# %% tags=["hide-input", "remove-output"]
rate = losses.frequency.rate
spans = np.geomspace(1 / 365, 30, 100)
dispersion = [model.counts().cov(x).iloc[0, 0] / (rate * x) for x in spans]

fig, (left, right) = plots.panels(1, 2, width_ratios=[1.5, 1])
left.plot(path.losses, color=plots.SMALL, lw=0.8)
left.axhline(rate, color=plots.MUTED, lw=0.9)
plots.label(left, path.index[-1], rate, "mean", plots.MUTED)
left.margins(x=0)
left.set(xlabel="time (years)", ylabel="ν (losses a year)", ylim=(0, None))
left.set_title("The loss rate")
right.plot(spans, dispersion, color=plots.EXACT)
right.axhline(1, color=plots.MUTED, lw=0.9)
plots.label(right, spans[-1], 1, "Poisson", plots.MUTED, dx=-2, dy=7)
plots.label(right, spans[70], dispersion[70], "shot noise", plots.EXACT, dx=-6, dy=6)
right.set(ylabel="variance ÷ mean", title="The number of losses in a window")
plots.horizon_axis(right, ["day", "month", "year", "10 years"])
page.figure("shot-noise", fig)
page.quote(
    a=(a, "g"),
    tau=(tau, "g"),
    gamma=(gamma, "g"),
    rate=rate,
    dispersion_day=dispersion[0],
    dispersion_long=1 + a * tau,
)

# %% [markdown]
# ```{glue:figure} shot-noise
# :name: fig-shot-noise
# :alt: A wandering loss rate, and the ratio of variance to mean rising with the window.
#
# **The longer the window, the more a wandering rate shows.** This chapter's example has $a$ =
# {glue:text}`a`, $\tau$ = {glue:text}`tau` and $\gamma$ = {glue:text}`gamma`, which gives
# {glue:text}`rate` losses a year on average. A Poisson count has a variance equal to its mean. Here
# the variance is {glue:text}`dispersion_day` times the mean over a day, and approaches
# {glue:text}`dispersion_long` times the mean over very long windows.
# ```
#
# ## The mean and memory of the rate
#
# Sort the past shocks by their age $u$. A shock of that age still adds $h(u) = a e^{-u/\tau}$ to the
# rate. The number of shocks in a thin slice $du$ of ages is Poisson, so its mean and its variance are
# both $\gamma\,du$. Adding up the slices gives the mean rate, which we call $\lambda$.
#
# Different slices are independent. So the rate now and the rate a time $t$ later covary only because
# they contain the *same* shocks, which by then have the age $u + t$. That gives the rate's
# autocovariance $A_\nu$:
#
# $$
# \begin{aligned}
# \lambda &= \gamma\int_0^\infty h(u)\,du, \\
# A_\nu(t) &= \gamma\int_0^\infty h(u)\,h(u + t)\,du .
# \end{aligned}
# $$ (eq-campbell)
#
# (rate-moments)=

# %%
a_, tau_, gamma_, T, t, u = sp.symbols("a tau gamma T t u", positive=True)
h = a_ * sp.exp(-u / tau_)

mean_nu = gamma_ * sp.integrate(h, (u, 0, sp.oo))
autocov_nu = gamma_ * sp.integrate(h * h.subs(u, u + t), (u, 0, sp.oo))

# %% mystnb={"code_prompt_show": "Show the checks", "code_prompt_hide": "Hide the checks"} tags=["hide-input"]
values = {a_: a, tau_: tau, gamma_: gamma, T: window, t: tau / 3}
checks.same(mean_nu, values, rate)
checks.same(autocov_nu, values, model.intensity_cov(lag=values[t]).iloc[0, 0])

# The slip described below makes no difference at a = 1, so it is tested on the first figure's model.
bursty = op.Model({"losses": op.Category(bursts, losses.severity)})
nu = op.simulate_intensity(bursty, years=10_000, step=1, rng=run.rng("slip")).losses
example = {a_: bursts.a, tau_: bursts.tau, gamma_: bursts.gamma, t: 0}
checks.require(checks.mean(nu**2), float((mean_nu**2 + autocov_nu).subs(example)))
checks.refute(checks.mean(nu**2), float(((a_ * mean_nu) ** 2 + autocov_nu).subs(example)))

decay = sp.exp(-t / tau_)
page.equations(
    {
        r"\lambda": page.tidy(mean_nu, lambda: a_ * tau_ * gamma_),
        r"A_\nu(t)": page.tidy(autocov_nu, lambda: a_**2 * gamma_ * tau_ / 2 * decay),
    }
)

# %% [markdown]
# The mean rate is the cluster size times the number of shocks a year. The rate forgets its past over the same time $\tau$ as one shock does.
# For a negative lag, read $|t|$.
#
# The paper has both results, though one line on the way has $(a\gamma)^2$ for $\gamma^2$.
#
# (variance-by-window)=
# ## Totals in a window
#
# Suppose for a moment that we knew the whole path of the rate. The number of losses to expect in a
# window would be the area under that path, $V = \int_0^T \nu\,dt$. The total $Q$ would be a Poisson
# total as in chapter 1, with $V$ in place of $\nu_r T$: its mean would be $V\mu$, and its variance
# $V E[S^2]$. As before, $\mu$ is the mean size of a loss and $E[S^2]$ the mean of its square.
#
# In truth $V$ is random too, so we average over it. Its mean is $\lambda T$. Its variance is
# {ref}`chapter 1's window integral <poisson-window-integral>`, applied to $A_\nu$. The variance of
# $Q$ then has two parts: the average of $V E[S^2]$, and the variance of $V\mu$.

# %%
mu, S2, V = sp.symbols("mu E[S^2] V", positive=True)
mean_V = sp.integrate(mean_nu, (t, 0, T))
var_V = 2 * sp.integrate(autocov_nu * (T - t), (t, 0, T))


def average(polynomial: sp.Expr) -> sp.Expr:
    """The mean, over V, of a polynomial in V of degree two at most."""
    return polynomial.xreplace({V**2: var_V + mean_V**2, V: mean_V})


mean_Q = average(V * mu)
mean_square = average(V * S2 + (V * mu) ** 2)  # given V: the variance plus the mean squared
var_Q = sp.expand(mean_square - mean_Q**2)

# %% mystnb={"code_prompt_show": "Show the checks", "code_prompt_hide": "Hide the checks"} tags=["hide-input"]
values |= {mu: losses.severity.mean(), S2: losses.severity.moment(2)}
for span in (dt, window):
    checks.same(mean_Q, values | {T: span}, model.mean(span).losses)
    checks.same(var_Q, values | {T: span}, model.cov(span).iloc[0, 0])

lam, g = sp.Symbol("lambda", positive=True), sp.Function("g")(T, tau_)
where = {lam: mean_nu, g: T + tau_ * (sp.exp(-T / tau_) - 1)}
assert sp.limit(where[g] / (T**2 / (2 * tau_)), T, 0) == 1
assert sp.limit(where[g] - (T - tau_), T, sp.oo) == 0
page.equations(
    {
        "E[Q]": page.tidy(mean_Q, lambda: lam * T * mu, where),
        r"\mathrm{Var}\,Q": page.tidy(
            var_Q,
            lambda: lam * T * S2 + page.BREAK * mu**2 * a_**2 * gamma_ * tau_**2 * g,
            where,
        ),
    }
)

# %% [markdown]
# Here $g$ is short for an expression that recurs throughout the book:
#
# $$
# g(T, \tau) = T + \tau\,(e^{-T/\tau} - 1).
# $$ (eq-g)
#
# The mean is the same as for Poisson losses at the rate $\lambda$. So is the first term of the
# variance, which is the luck of how many losses land and how large they are. The second term is new.
# It is $\mu^2\,\mathrm{Var}\,V$, and it is there because some windows are riskier than others.
#
# The two terms grow differently with the window.
#
# - **In a window much shorter than the memory,** $g \approx T^2/2\tau$. Halving the window halves
#   the first term but quarters the second. In a small enough window, losses look Poisson.
# - **In a window much longer than the memory,** $g \approx T - \tau$. Both terms then grow in
#   proportion to $T$, so the second no longer gains on the first.
#
# For the number of losses $N$, set every size to 1. Its variance divided by its mean is called the
# *dispersion*, and is the curve in {numref}`fig-shot-noise`:
#
# $$
# \frac{\mathrm{Var}\,N}{E[N]} = 1 + a\tau\,\frac{g(T, \tau)}{T} .
# $$ (eq-dispersion)
#
# It climbs from 1 in short windows to $1 + a\tau$ in long ones. So the cluster size decides how high
# it climbs. The memory decides where: the climb is steepest at windows not far from $\tau$.
#
# Clustering shows less in amounts than in counts, by the factor $\mu^2/E[S^2]$. With a heavy tail that
# is tiny, because the luck of the sizes drowns out everything else.

# %% mystnb={"code_prompt_show": "Checked: both ratios follow from the variance", "code_prompt_hide": "Hide the check"} tags=["hide-cell"]
count_dispersion = (var_Q / mean_Q).subs({mu: 1, S2: 1})
assert sp.simplify(count_dispersion - (1 + a_ * tau_ * where[g] / T)) == 0
assert sp.simplify(var_Q / (mean_V * S2) - 1 - (count_dispersion - 1) * mu**2 / S2) == 0

# %% [markdown]
# ## Simulating with no time step
#
# The paper simulates in small steps of time, and leaves open whether that can be avoided. It can.
#
# All we need for a window is the area $V$ under the rate. If no more shocks came, a rate $\nu$
# would fade away and leave an area $\tau\nu$ under its curve. Think of that as a stock of losses
# still to come. The window opens with a stock of $\tau\nu_\text{start}$, each of its $n$ shocks
# adds $a\tau$, and it closes with $\tau\nu_\text{end}$. The difference was used up inside the
# window:
#
# $$
# V = \tau\,(\nu_\text{start} + a\,n - \nu_\text{end}) .
# $$ (eq-exact-step)
#
# `op.simulate` draws the shocks, finds $V$ from this equation, draws a Poisson number of losses with
# mean $V$, and then draws their sizes. Nothing is approximated.

# %%
nu = op.simulate_intensity(model, 40_000 * tau, step=tau, rng=run.rng("rate")).losses
R = op.simulate(model, max(4_000_000 * dt, 5000 * tau), window=dt, rng=run.rng("R")).losses
Q = op.simulate(model, 400_000 * window, window=window, rng=run.rng("Q")).losses

# %% [markdown]
# (shot-noise-check)=

# %% mystnb={"code_prompt_show": "Checked: the simulation agrees with the means and variances of ν, R and Q", "code_prompt_hide": "Hide the check"} tags=["hide-cell"]
# The rate is linear in its start and its shocks, so one shock, u before the end, proves the rule.
start = sp.Symbol("nu_0", positive=True)
area = sp.integrate(start * decay, (t, 0, T)) + sp.integrate(h, (u, 0, u))
assert sp.simplify(area - tau_ * (start + a_ - (start * decay.subs(t, T) + h))) == 0

variance_R, variance_Q = checks.variance(R), checks.variance(Q)
checks.refute(
    variance_Q, rate * window * losses.severity.moment(2), when=defaults
)  # Poisson
checks.refute(variance_Q, op.published.var_q(losses, window, dt), when=defaults)
checks.refute(variance_R, op.published.var_r(losses, dt), when=defaults)
checks.compare(
    {
        "mean of ν": (checks.mean(nu), rate),
        "variance of ν": (checks.variance(nu), model.intensity_cov().iloc[0, 0]),
        "mean of R": (checks.mean(R), model.mean(dt).losses),
        "variance of R": (variance_R, model.cov(dt).iloc[0, 0]),
        "mean of Q": (checks.mean(Q), model.mean(window).losses),
        "variance of Q": (variance_Q, model.cov(window).iloc[0, 0]),
    }
)

# %% [markdown]
# ## Where the paper differs
#
# The model is now complete, and a reader who wants only the model can skip to
# {ref}`its two rivals <other-frequency-models>`.
#
# The paper has the same means as we do, but other formulas for the two variances:
#
# $$
# \begin{aligned}
# \sigma_R^2 &= \lambda\Delta t\,E[S^2] - (\lambda\Delta t\,\mu)^2, \\
# \sigma_Q^2 &= 2\tau\,g(T, \tau)\,\sigma_R^2/\Delta t .
# \end{aligned}
# $$ (eq-printed-variances)
#
# We put them to the test over all the paper's severities, with sizes capped as in chapter 1.

# %% tags=["hide-input", "remove-output"]
paths = run.size(quick=150, paper=50_000)
sweep = severity_sweep.run_sweep(run, losses.frequency, dt, paths, stepped=False)
exact = {
    "mean_R": lambda x: op.Model({"": x}).mean(dt).item(),
    "var_R": lambda x: op.Model({"": x}).cov(dt).iloc[0, 0],
    "mean_Q": lambda x: op.Model({"": x}).mean(1).item(),
    "var_Q": lambda x: op.Model({"": x}).cov(1).iloc[0, 0],
}
printed = {
    "var_R": lambda x: op.published.var_r(x, dt),
    "var_Q": lambda x: op.published.var_q(x, 1, dt),
}
dots = [
    ("var_Q", [(exact["var_Q"], plots.LARGE, "Var Q, exact")]),
    ("var_R", [(exact["var_R"], plots.SMALL, "Var R, exact")]),
    ("var_Q", [(printed["var_Q"], plots.PAPER, "Var Q, the paper's")]),
    ("var_R", [(printed["var_R"], plots.SERIES[2], "Var R, the paper's")]),
]
page.figure("shot-noise-ratios", sweep_plot.ratios(sweep, dots, cap=True))

rows = {name: [(formula, plots.EXACT, "exact")] for name, formula in exact.items()}
for name, formula in printed.items():
    rows[name].append((formula, plots.PAPER, "the paper's formula"))
page.figure("shot-noise-sweep", sweep_plot.grid(sweep, list(rows.items())))

ratio = sweep.evaluate(exact["var_Q"], cap=True) / sweep.evaluate(
    printed["var_Q"], cap=True
)
page.quote(
    sweep_years=paths * severity_sweep.YEARS,
    dt=(dt, "g"),
    ratio_low=ratio.min(),
    ratio_high=ratio.max(),
    step_chance=(rate * dt, ".3g"),
)

# %% [markdown]
# ```{glue:figure} shot-noise-ratios
# :name: fig-shot-noise-ratios
# :width: 520px
# :alt: Simulated variances divided by the exact formulas, near 1, and by the paper's formulas.
#
# **The exact variances (blue) fit at every severity.** A formula is right where its dots lie on the
# line at 1. With these capped sizes, the true variance of $Q$ is {glue:text}`ratio_low` to
# {glue:text}`ratio_high` times the paper's. Each severity is simulated for {glue:text}`sweep_years`
# years, with $T = 1$ and $\Delta t$ = {glue:text}`dt`. All of them use the same loss times.
# ```
#
# (shot-noise-sweep-check)=

# %% mystnb={"code_prompt_show": "Checked: the exact formulas pass at every severity", "code_prompt_hide": "Hide the check"} tags=["hide-cell"]
for name, formula in printed.items():
    as_printed = sweep.evaluate(formula, cap=True)
    checks.refute(sweep.estimate(name, cap=True), as_printed, when=defaults)
sweep.check(exact)

# %% [markdown]
# <details class="fold"><summary>Show all twenty panels, as the paper draws them</summary>
#
# ```{glue:figure} shot-noise-sweep
# :name: fig-shot-noise-sweep
# :alt: Twenty panels of simulated means and variances, with exact and printed formulas.
# ```
#
# **Without the cap the exact formulas still hold, though heavy tails scatter the dots.** The
# dashed curves are the paper's variances. Each column is a family, with one of its parameters along
# the axis. (The paper's Figure 2.)
#
# </details>
#
# For $R$ the gap is harmless. The paper allows at most one loss in a step, and its formula is right for
# that rule. A step here holds {glue:text}`step_chance` losses on average, and smaller steps close the gap.
#
# Smaller steps do not mend the variance of $Q$. Its fault lies in what the paper assumes about memory.
#
# ### The memory of the losses
#
# The paper supposes that the flow of losses, $R/\Delta t$, remembers its past as completely as the
# rate does. It takes $\sigma_R^2/\Delta t$, which in chapter 1 was the area of a spike at lag zero,
# and makes it the height of a curve that fades over the time $\tau$.
#
# But most of a step's variance is the luck of whether a loss lands in it, and the next step knows
# nothing of that luck. Two different steps are linked only through the rate. So the autocovariance
# of the flow has two parts, chapter 1's spike at lag zero and a slow decay:
#
# $$
# \begin{aligned}
# \text{paper: } A(t) &= (\sigma_R^2/\Delta t)\,e^{-|t|/\tau}, \\
# \text{exact: } A(t) &= \lambda E[S^2]\,\delta(t) \\
# &\quad {} + \mu^2 A_\nu(t) .
# \end{aligned}
# $$ (eq-flow-autocovariance)
#
# A simulation of the paper's own example, which has a long memory, tells the two apart.
#
# (autocovariance-check)=

# %% tags=["hide-input", "remove-output"]
slow = op.Category(op.ShotNoise(a=1, tau=5, gamma=4), op.severity.gamma(1.5, 2.5))
slow_model, step, lags = op.Model({"losses": slow}), 0.05, np.arange(21.0)
their_dt = 0.005  # the step of the authors' scripts
rate_years, loss_years = run.size(quick=(100_000, 100_000), paper=(1_000_000, 5_000_000))
n = checks.BATCHES
rates = checks.mean(
    run.sweep(
        "rate memory", covariances.of_rates, [(slow_model, rate_years / n, 1, lags)] * n
    )
)
each = run.sweep(
    "loss memory", covariances.of_losses, [(slow_model, loss_years / n, step, lags, 1)] * n
)
flows = checks.mean(each)

of_rate = np.array([slow_model.intensity_cov(lag).iloc[0, 0] for lag in lags])
of_flow = slow.severity.mean() ** 2 * of_rate
spike = slow_model.cov(step).iloc[0, 0] / step**2
var_step = op.published.var_r(slow, their_dt)
as_printed = var_step / their_dt * np.exp(-lags / slow.frequency.tau)
worst = max(checks.require(rates, of_rate), checks.require(flows, [spike, *of_flow[1:]]))
checks.refute(flows, [spike, *as_printed[1:]])

fig, (left, right) = plots.panels(1, 2)
left.plot(lags, of_rate, color=plots.EXACT, label="exact, and the paper's formula")
plots.dots(left, lags, rates, plots.LARGE, label=f"{rate_years:,} simulated years")
left.set(xlabel="lag (years)", ylabel="autocovariance (per year²)", title="The rate ν")
right.plot(lags, of_flow, color=plots.EXACT, label="exact")
right.plot(lags, as_printed, "--", color=plots.PAPER, label="the paper's formula")
few = f"{loss_years // n:,} simulated years"
right.plot(lags[1:], each[0][1:], ".", color=plots.MUTED, label=few)
beyond = checks.Estimate(flows.value[1:], flows.error[1:])
plots.dots(right, lags[1:], beyond, plots.SMALL, label=f"{loss_years:,} simulated years")
top = 1.25 * as_printed[0]
right.annotate("", (0, top), (0, of_flow[0]), arrowprops={"arrowstyle": "->", "shrinkA": 0})
plots.label(right, 0, 0.96 * top, f"spike of {spike:,.0f}", plots.EXACT, dx=6)
right.set(xlabel="lag (years)", ylabel="autocovariance (currency² per year²)")
right.set(title="The flow of losses", ylim=(None, top))
for ax in (left, right):
    ax.set_xticks(lags[::5])
    ax.legend(loc="upper right", bbox_to_anchor=(1, 0.9))
page.figure("autocovariance", fig)
page.quote(memory_z=(worst, ".1f"), memory_step=(step, "g"), their_dt=(their_dt, "g"))

# %% [markdown]
# ```{glue:figure} autocovariance
# :name: fig-autocovariance
# :alt: Autocovariance of the rate, a smooth decay, and of the losses, a spike and a lower decay.
#
# **The rate's autocovariance is one smooth decay. That of the losses is a spike and a decay.**
# Here $a = 1$, $\tau = 5$ and $\gamma = 4$, with Gamma(1.5, 2.5) sizes in windows of
# {glue:text}`memory_step` years, which give the spike a finite height. No blue dot is more than
# {glue:text}`memory_z` standard errors from the exact curve. The grey dots show how noisy a shorter
# run is. (The paper's Figure 4.)
# ```
#
# {doc}`Chapter 3 </chapters/03_variance_mismatch>` follows this error through to the variance of a
# year.
#
# <details class="fold"><summary>Why did the paper's Figure 4B seem to agree with its formula?</summary>
#
# (figure-4b)=
# That figure's script is not public, so this is a reconstruction. Another of the authors' scripts
# {cite:p}`brown2023code` averages $M$ runs of losses on *one* path of the rate, and rescales the
# autocovariance of that average so that its peak matches the formula. Averaging leaves the slow part
# alone, and divides the spike by $M$. Let luck be $K$ times the rest of one step's variance.

# %%
M, K, shared = sp.symbols("M K shared", positive=True)
luck = K * shared

peak = shared + luck / M  # the variance of the average of M runs
rescaled = shared * sp.exp(-t / tau_) / peak  # its autocovariance, as a share of the peak
share = sp.simplify(rescaled / sp.exp(-t / tau_))  # divided by the paper's curve

# %% mystnb={"code_prompt_show": "Show the checks", "code_prompt_hide": "Hide the checks"} tags=["hide-input"]
page.equation(
    r"\frac{\text{estimate}}{\text{paper's curve}}", page.tidy(share, lambda: M / (M + K))
)

# %% tags=["hide-input", "remove-output"]
luck_ratio = var_step / (of_flow[0] * their_dt**2) - 1  # K
rng, per_year = run.rng("averaged runs"), round(1 / their_dt)
years, shown = run.size(quick=8_000, paper=50_000), np.arange(1, 11)
chance = (
    op.simulate_intensity(slow_model, years, their_dt, rng).losses.to_numpy() * their_dt
)
fading = np.exp(-lags / slow.frequency.tau)

fig, (left, right) = plots.panels(1, 2)
left.plot(lags[:11], fading[:11], "--", color=plots.PAPER, label="the paper's formula")
grid = np.geomspace(1, 1e5)
right.semilogx(grid, sp.lambdify((M, K), share)(grid, luck_ratio), color=plots.EXACT)
right.axhline(1, ls="--", color=plots.PAPER)
for runs, color in zip([50_000, 1000, 100, 1], plots.SERIES[:4], strict=True):
    # A step of a run holds one loss or none, and a sum of gamma sizes is again gamma.
    mean_run = rng.gamma(1.5 * rng.binomial(runs, chance), 2.5) / runs
    x = mean_run - mean_run.mean()
    curve = [x[k:] @ x[:-k] / (x @ x) for k in shown * per_year]
    left.plot(shown, curve, "o", color=color, label=f"M = {runs:,}")
    # The standard error of a ratio of two means, at a lag of one year.
    residual = checks.mean(x[per_year:] * x[:-per_year] - curve[0] * x[per_year:] ** 2)
    found = checks.Estimate(curve[0] / fading[1], residual.error / x.var() / fading[1])
    checks.require(found, float(share.subs({M: runs, K: luck_ratio})))
    if runs <= 1000:
        checks.refute(found, 1)  # the paper's curve
    if runs > 1:
        checks.refute(found, 1 / (1 + luck_ratio))  # the truth about one run
    plots.dots(right, runs, found, color)
left.set(xlabel="lag (years)", ylabel="autocovariance ÷ its peak")
left.set_title("The average of M runs")
left.legend(labelspacing=0.2, borderaxespad=0)
right.set(xlabel="runs averaged, M", ylabel="estimate ÷ the paper's curve")
right.set_title("At a lag of one year")
plots.label(right, luck_ratio, 0.5, "M / (M + K)", plots.EXACT, dx=-8)
plots.compact(right.xaxis)
page.figure("averaged-runs", fig)
page.quote(K=(luck_ratio, ".0f"), averaged_years=years)

# %% [markdown]
# ```{glue:figure} averaged-runs
# :name: fig-averaged-runs
# :alt: Autocovariances of averaged runs, which climb towards the paper's curve as runs are added.
# ```
#
# **Averaging more runs leads towards the wrong formula.** The dots simulate {glue:text}`averaged_years` years of the same example, in steps of
# {glue:text}`their_dt` years, where $K$ = {glue:text}`K`. A bank lives through one run, so the true curve
# is the lowest.
#
# </details>
#
# ### The Poisson limit
#
# When does the model turn back into chapter 1's? The paper's answer is to let the memory go to zero,
# with a cluster size of 1. A Poisson count must have a dispersion of 1, so we can test this with
# {eq}`eq-dispersion`. We also try letting the cluster size go to zero.
#
# (poisson-limit)=

# %%
size = sp.Symbol("m", positive=True)  # the cluster size
by_size = (var_Q / mean_Q).subs({mu: 1, S2: 1, a_: size / tau_})  # the dispersion

no_memory = sp.limit(by_size.subs(size, 1), tau_, 0)
no_clusters = sp.limit(by_size, size, 0)

# %% mystnb={"code_prompt_show": "Show the checks", "code_prompt_hide": "Hide the checks"} tags=["hide-input"]
assert (no_memory, no_clusters) == (2, 1)
ratio = r"\frac{\mathrm{Var}\,N}{E[N]}"
page.equations(
    {
        rf"\lim_{{\tau \to 0,\ a\tau = 1}} {ratio}": no_memory,
        rf"\lim_{{a\tau \to 0}} {ratio}": no_clusters,
    }
)

# %% [markdown]
# The paper's limit has twice the Poisson variance. Each shock there causes one loss *on average*, but
# sometimes none and sometimes three at the same instant, so the losses still cluster.
#
# Losses become Poisson when shocks are so many and so weak that hardly any causes two losses. That is
# $a\tau \to 0$ with $\lambda$ fixed, whatever the memory.

# %% mystnb={"code_prompt_show": "Checked: a simulation near each limit has the variance predicted", "code_prompt_hide": "Hide the check"} tags=["hide-cell"]
# Both have 10 losses a year, so a Poisson count would have a variance of 10.
near_limits = {
    "no memory": op.ShotNoise(1000, 0.001, 10),
    "no clusters": op.ShotNoise(0.02, 1, 500),
}
rows = {}
for name, frequency in near_limits.items():
    counts = op.Model({"N": op.Category(frequency, losses.severity)}).counts()
    simulated = op.simulate(counts, years=50_000, rng=run.rng(repr(frequency))).N
    rows[name] = checks.variance(simulated), counts.cov().iloc[0, 0]
checks.refute(rows["no memory"][0], 10)
checks.compare(rows, heading="Variance of N")

# %% [markdown]
# (other-frequency-models)=
# ## Two other ways to cluster
#
# The paper mentions two better-known models whose counts also vary more than Poisson counts. Would
# they tell a different story about horizons? We tune each to match the shot noise of
# {numref}`fig-one-shock`, with {glue:text}`burst_gamma` shocks a year, and compare.
#
# ### The negative binomial
#
# This is the usual choice when yearly counts vary too much to be Poisson. It is a Poisson count whose
# rate is itself drawn at random, from a gamma distribution. To say anything about other windows we
# must also say how often the rate is drawn afresh. Let each rate last for a period $d$, such as a
# month or a year, and let $v$ be the variance of the rates.
#
# A window inside one period has a single rate, so $\mathrm{Var}\,V = vT^2$. A longer one adds $T/d$
# independent periods. We choose $v$ to give a year the dispersion $D_1$ of shot noise.

# %%
v, d, D1 = sp.symbols("v d D_1", positive=True)  # D1 is the dispersion of a year; d <= 1
inside, across = (1 + x / (lam * T) for x in (v * T**2, T / d * v * d**2))

(matched,) = sp.solve(across.subs(T, 1) - D1, v)
binomial = sp.Piecewise((inside, d >= T), (across, True)).subs(v, matched)

# %% mystnb={"code_prompt_show": "Show the checks", "code_prompt_hide": "Hide the checks"} tags=["hide-input"]
page.equations(
    {
        rf"T \le d:\ \ {ratio}": page.tidy(
            binomial.args[0].expr, lambda: 1 + (D1 - 1) * (T / d)
        ),
        rf"T \ge d:\ \ {ratio}": page.tidy(binomial.args[1].expr, lambda: D1),
    }
)

# %% [markdown]
# A new rate every month and a new rate every year give the same yearly count, and yet disagree about
# every shorter window.
#
# ### The Hawkes process
#
# In a Hawkes process {cite:p}`hawkes1971` there are no outside shocks: *each loss* raises the rate, as when one fraud
# invites copies. Every loss triggers $n < 1$ others on average, after exponential delays with the
# mean $\theta$, and those trigger more in their turn. To keep the mean rate at $\lambda$, another
# $(1 - n)\lambda$ losses a year arrive unprompted.
#
# So a loss acts like a shock with the cluster size $n$. Its offspring keep the lift up, so that it fades
# at the slower speed $(1 - n)/\theta$. Two losses are linked if one led to the other, or if both descend
# from a third. We ask sympy for the $n$ and $\theta$ at which those links add up to $A_\nu$.

# %%
n_, theta = sp.symbols("n theta", positive=True)
(same_memory,) = sp.solve((1 - n_) / theta - 1 / tau_, theta)  # h must fade over tau
lift = n_ / same_memory * sp.exp(-u / tau_)

common_cause = sp.integrate(lift * lift.subs(u, u + t), (u, 0, sp.oo))
autocov_hawkes = mean_nu * (lift.subs(u, t) + common_cause)

roots = sp.solve(sp.simplify(autocov_hawkes / autocov_nu) - 1, n_, simplify=False)
(same_height,) = [x for x in roots if x.subs({a_: 1, tau_: 1}) < 1]

# %% mystnb={"code_prompt_show": "Show the checks", "code_prompt_hide": "Hide the checks"} tags=["hide-input"]
page.equations(
    {
        "n": page.tidy(same_height, lambda: 1 - 1 / sp.sqrt(1 + a_ * tau_)),
        r"\theta": page.tidy(same_memory, lambda: (1 - n_) * tau_),
    }
)

# %% [markdown]
# The lag has dropped out, so this Hawkes process has the variance of shot noise *in every window*.

# %% mystnb={"code_prompt_show": "Show the simulation", "code_prompt_hide": "Hide the simulation"} tags=["hide-input"]
years, rng = 20_000, run.rng("other models")
n = float(same_height.subs(example))  # the example is the first figure's shot noise
delay = float(same_memory.subs(n_, n).subs(example))

unprompted = rng.poisson((1 - n) * bursts.rate * (years + 100))
times = [rng.uniform(-100, years, unprompted)]  # a head start lets the process settle
while len(times[-1]):
    children = rng.poisson(n, len(times[-1]))
    times.append(times[-1].repeat(children) + rng.exponential(delay, children.sum()))

# %% tags=["hide-input", "remove-output"]
windows = np.array([1 / 360, 1 / 48, 1 / 12, 1 / 4, 1, 3, 10])
of_shot_noise = sp.lambdify(T, count_dispersion.subs(example))
of_binomial = sp.lambdify((T, d), binomial.subs(D1, of_shot_noise(1)))


def negative_binomial(period: float) -> np.ndarray:
    """The times of losses whose rate is drawn afresh in each period."""
    spread = (of_shot_noise(1) - 1) / period
    starts = np.arange(round(years / period)) * period
    counts = rng.poisson(rng.gamma(bursts.rate / spread, spread, len(starts)) * period)
    return starts.repeat(counts) + rng.uniform(0, period, counts.sum())


def dispersions(times: np.ndarray) -> checks.Estimate:
    found = []
    for span in windows:
        many = min(int(years / span), 500_000)
        counts, _ = np.histogram(times, many, range=(0, many * span))
        found.append(np.divide(checks.variance(counts), bursts.rate * span))
    return checks.Estimate(*np.transpose(found))


fig, (left, right) = plots.panels(1, 2, height=3.3, width_ratios=[1.35, 1])
spans = np.union1d(np.geomspace(1 / 365, 12, 100), windows)
left.plot(spans, of_shot_noise(spans), color=plots.EXACT, label="shot noise")
hawkes = dispersions(np.concatenate(times))
checks.require(hawkes, of_shot_noise(windows))
checks.refute(hawkes, of_binomial(windows, 1))
plots.dots(left, windows, hawkes, plots.SERIES[2], label="Hawkes")
for name, color in [("month", plots.SERIES[3]), ("year", plots.SERIES[4])]:
    period = plots.HORIZONS[name]
    found = dispersions(negative_binomial(period))
    checks.require(found, of_binomial(windows, period))
    checks.refute(found, of_shot_noise(windows))
    left.plot(spans, of_binomial(spans, period), color=color, lw=1)
    plots.dots(left, windows, found, color, label=f"negative binomial, d = a {name}", ms=3)
plots.horizon_axis(left, ["day", "month", "year", "10 years"])
left.set(ylabel="variance ÷ mean", title="The number of losses in a window", ylim=(0, None))
left.legend(loc="upper left", borderaxespad=0.2)

# A cluster is all that follows from one shock, or from one unprompted loss. In a long window, the
# j-th cumulant of the count is its mean times E[C^j] / E[C], where C is the size of a cluster.
z, H = sp.Symbol("z"), sp.Function("H")
cluster_cumulants = [sp.Integer(0)]  # of a Hawkes cluster
# A cluster is one loss and Poisson(n) more clusters. So H = log E[exp(z C)] makes this zero:
branching = H(z) - z - n_ * (sp.exp(H(z)) - 1)
for j in (1, 2, 3):
    known = [(H(z).diff(z, i), x) for i, x in enumerate(cluster_cumulants)]
    equation = branching.diff(z, j).subs([(H(z).diff(z, j), v), *reversed(known)])
    cluster_cumulants += sp.solve(equation, v, check=False)
transforms = {
    "shot noise": sp.exp(a_ * tau_ * (sp.exp(z) - 1)).subs(example),
    "Hawkes": sp.exp(
        sum(x * z**j / sp.factorial(j) for j, x in enumerate(cluster_cumulants))
    ),
}
many = 2_000_000
totals, growing, newest = np.ones(many, int), np.arange(many), np.ones(many, int)
while len(growing):
    newest = rng.poisson(n * newest)
    totals[growing] += newest
    growing, newest = growing[newest > 0], newest[newest > 0]
clusters = {"shot noise": rng.poisson(bursts.a * bursts.tau, many // 10), "Hawkes": totals}
third = {
    name: float((x.diff(z, 3) / x.diff(z)).subs({z: 0, n_: n}))
    for name, x in transforms.items()
}
for (name, C), color in zip(clusters.items(), [plots.EXACT, plots.SERIES[2]], strict=True):
    other = next(x for x in third if x != name)
    checks.require(checks.mean(C**3 - third[name] * C), 0)
    checks.refute(checks.mean(C**3 - third[other] * C), 0)
    at_least = np.bincount(C, weights=C)[::-1].cumsum()[::-1] / C.sum()
    right.semilogy(at_least, color=color)
    plots.label(right, np.argmax(at_least < 0.01), 0.01, name, color, dx=6, dy=3)
right.set(xlabel="losses in a cluster", ylabel="share of losses in clusters this large")
right.set(xlim=(0, 100), ylim=(2e-3, 1.2), title="The sizes of clusters")
right.set_yticks([1, 0.1, 0.01], ["100%", "10%", "1%"])
page.figure("other-models", fig)
page.quote(
    burst_gamma=(bursts.gamma, "g"),
    other_years=years,
    branching=(n, ".2f"),
    decade_shot=(of_shot_noise(10), ".1f"),
    decade_binomial=(float(of_binomial(10, 1)), ".1f"),
    skew_ratio=(third["Hawkes"] / third["shot noise"], ".1f"),
)

# %% [markdown]
# ```{glue:figure} other-models
# :name: fig-other-models
# :alt: Dispersion by window for four models that agree at one year, and the sizes of their clusters.
#
# **A Hawkes process has the variance of shot noise at every horizon. A negative binomial parts from
# it on both sides of the year to which it was fitted.** Left: lines are formulas, and dots come from {glue:text}`other_years` simulated years. Over
# ten years the dispersion is {glue:text}`decade_shot` for shot noise and {glue:text}`decade_binomial`
# for the negative binomials. Right: the Hawkes process, with $n$ = {glue:text}`branching`, has more
# very large clusters. A cluster is all that follows from one shock, or from one unprompted loss.
# ```
#
# So means and variances cannot tell whether losses share an outside cause or trigger each other. The
# difference is in the extremes. A chain of triggered losses can run on and on, and over long windows
# this Hawkes count has {glue:text}`skew_ratio` times the skewness of the shot-noise count: it
# leans further towards very bad periods.
#
# ## What to take away
#
# - **Do not scale a daily variance up to a year.** Most clustering is invisible in windows much
#   shorter than $\tau$, so the result is too small.
# - **Plot the dispersion of your counts against the window.** It climbs near the memory, and levels off
#   at 1 plus the cluster size. A trend also makes it climb, so remove any first.
# - **Look for clustering in counts, where it shows best.** In amounts, heavy tails dilute it.
# - **A negative binomial fitted to years describes years only.** To move between horizons you need a
#   model of time.
#
# ## Exercises
#
# **1.** With memory, a bad year tends to be followed by another. Find the correlation between the totals of
# two consecutive windows, using nothing but `model.cov`. *Hint: what is the variance of their sum?*
#
# <details class="fold"><summary>Show the solution</summary>
#
# The two totals add up to that of a window twice as long, whose variance is
# $2\,\mathrm{Var}\,Q$ plus twice their covariance.

# %%
one, two = model.cov(window).iloc[0, 0], model.cov(2 * window).iloc[0, 0]
neighbours = two / 2 - one
print(f"correlation {neighbours / one:.3f}")
checks.compare({"covariance": (checks.covariance(Q, Q, lag=1), neighbours)})

# %% [markdown]
# </details>
#
# **2, for a class.** A category has 60 losses a year. The variance of its counts is 1.5 times their mean by the month, and 4 times
# by the year. Find $a$, $\tau$ and $\gamma$, and predict that ratio for five years.
