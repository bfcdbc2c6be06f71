# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Capital: what the wrong horizon costs
#
# A bank keeps *capital*, money of its own, so that it can survive a very bad year. How much it
# needs depends on whether its categories of loss have their bad years together, and
# {doc}`chapter 4 </chapters/04_two_series_covariance>` showed that daily losses can hide that. {cite:t}`brown2023` warn that
# capital could then be badly wrong, but do not compute it. Here we do.

# %% mystnb={"code_prompt_show": "Show the parameters", "code_prompt_hide": "Hide the parameters"} tags=["parameters", "hide-input"]
seed = 0
scale = "quick"  # or "paper"
level = 0.999  # capital is this quantile of one year's total loss
a1 = 1.5  # the paper's pair, as in chapter 4: rise in the first loss rate at a shock
tau1 = 1.3  # years over which a shock fades
gamma1 = 30.0  # shocks a year
a2 = 2.0  # second category
tau2 = 0.75
gamma2 = 40.0
c = 0.8  # the part of the rarer category's shocks that both share, from 0 to 1
tau = 1.0  # the ORX bank: its memory in years
tau_low = 0.05  # the range of memories to compare
tau_high = 10.0
sigma_low = 0.5  # the lognormal σ of its losses: a light tail
sigma_high = 2.0  # and a heavy one

# %% mystnb={"code_prompt_show": "Show the set-up", "code_prompt_hide": "Hide the set-up"} tags=["hide-input"]
from itertools import combinations

import numpy as np
import oprisk_lib as op
import pandas as pd
import sympy as sp
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter
from oprisk_lib.notebook import Run, checks, page, plots, require, require_positive
from scipy.optimize import brentq

run = Run(seed, scale)
require_positive(a1=a1, tau1=tau1, gamma1=gamma1, a2=a2, tau2=tau2, gamma2=gamma2)
require_positive(tau=tau, tau_low=tau_low, tau_high=tau_high, sigma_low=sigma_low)
require("level", level, "from 0.9 to 0.9999", lambda x: 0.9 <= x <= 0.9999)
require("c", c, "from 0 to 1, where the exact law is known", lambda x: 0 <= x <= 1)
require("tau_low", tau_low, f"below tau_high ({tau_high})", lambda x: x < tau_high)
require("sigma_high", sigma_high, f"above sigma_low ({sigma_low})", lambda x: x > sigma_low)
settings = level, a1, tau1, gamma1, a2, tau2, gamma2, c
at_defaults = settings == (0.999, 1.5, 1.3, 30, 2, 0.75, 40, 0.8)

# The rows of op.shortcuts, and their colours. Copulas run from dark blue to light.
EXACT, POISSON = "Exact model", "Poisson at the same rate"
INDEPENDENT, SUMMED = "Independent categories", "Summed VaRs"
HORIZONS = {"daily": 1 / 365, "monthly": 1 / 12, "quarterly": 1 / 4, "yearly": 1}
DAILY, MONTHLY, QUARTERLY, YEARLY = COPULAS = [f"Copula, {x} correlation" for x in HORIZONS]
COLORS = {EXACT: plots.EXACT, POISSON: plots.PAPER, INDEPENDENT: plots.SERIES[2]}
COLORS |= {SUMMED: plots.MUTED, DAILY: plots.SMALL, MONTHLY: "#21569b"}
COLORS |= {QUARTERLY: "#2d7dbb", YEARLY: plots.LARGE}

# %% [markdown]
# ## How bad is a bad year?
#
# Write $Q$ for one year's total loss. Three numbers describe its worst outcomes. Each depends on a
# *level*, which is {glue:text}`level` in this chapter.
#
# Value at risk (VaR)
# : The amount that $Q$ stays below with that probability. It is exceeded in one year out of
#   {glue:text}`return_period`, and we call such a year *bad*.
#
# Expected shortfall (ES)
# : The mean of $Q$ over the bad years. The VaR says where they begin, and the shortfall how costly
#   they are on average.
#
# A category's share
# : Its own mean loss over those same years, also called its Euler share. The shares add up to the
#   shortfall, and so say where the risk comes from.
#
# By *capital* we mean the whole VaR, without subtracting the mean loss. Here are all three numbers
# for the pair of categories from chapter 4, which we call fraud and errors.

# %%
pair = {
    "fraud": op.Category(op.ShotNoise(a1, tau1, gamma1), op.severity.gpd(0.15, 50)),
    "errors": op.Category(op.ShotNoise(a2, tau2, gamma2), op.severity.weibull(5, 0.4)),
}
model = op.Model(pair, c=c)
law = op.loss_distribution(model, rtol=1e-5)

var, shortfall = law.value_at_risk(level), law.expected_shortfall(level)
shares = law.shares(level)
print(f"mean {model.mean().sum():,.0f}, VaR {var:,.0f}, ES {shortfall:,.0f}")
print(f"shares: fraud {shares.fraud:,.0f}, errors {shares.errors:,.0f}")

# %% tags=["hide-input", "remove-output"]
steady = {
    name: op.Category(op.Poisson(x.frequency.rate), x.severity) for name, x in pair.items()
}
models = {POISSON: op.Model(steady), INDEPENDENT: op.Model(pair), EXACT: model}
quantiles = {
    name: op.loss_distribution(x, rtol=1e-5).value_at_risk(level)
    for name, x in models.items()
}
amounts = np.linspace(0, law.value_at_risk(1 - (1 - level) / 8), 300)

fig, (left, right) = plots.panels(1, 2, height=3.1)
for name, x in models.items():
    color, cdf = COLORS[name], op.loss_distribution(x).cdf(amounts)
    left.plot(amounts, np.gradient(cdf, amounts), color=color, label=name)
    far = (cdf > 1 - 12 * (1 - level)) & (cdf < 1 - (1 - level) / 8)
    right.plot(amounts[far], 1 - cdf[far], color=color)
    right.plot(quantiles[name], 1 - level, "o", color=color)
fig.legend(loc="outside lower center", ncols=3, reverse=True)
left.set(title="All years", xlabel="a year's total loss", ylabel="density", yticks=[])
right.set(title="The worst years", xlabel="a year's total loss", yscale="log")
right.set_ylabel("chance of losing more")
right.axhline(1 - level, color=plots.MUTED, lw=0.7, zorder=0)
for name, side in [(EXACT, 1), (POISSON, -1)]:
    value, color = quantiles[name], COLORS[name]
    plots.label(right, value, 1 - level, f"VaR {value:,.0f}", color, 5 * side, 7 * side)
page.figure("capital-law", fig)
page.quote(
    level=(level, lambda x: f"{100 * x:g}%"),
    return_period=(1 / (1 - level), ",.0f"),
    c=(c, "g"),
    pair_capital=(quantiles[EXACT], ",.0f"),
    pair_apart=(quantiles[INDEPENDENT], ",.0f"),
    pair_steady=(quantiles[POISSON], ",.0f"),
)

# %% [markdown]
# ```{glue:figure} capital-law
# :name: fig-capital-law
# :alt: Three densities of the yearly loss, and their tails with the value at risk marked on each.
#
# **Shocks widen the spread of a year's loss, and capital is read off its far end.** With
# $c$ = {glue:text}`c` of their shocks shared, the pair needs {glue:text}`pair_capital`. With none
# shared it needs {glue:text}`pair_apart`. If losses came at a steady rate, with no shocks at all,
# it would need {glue:text}`pair_steady`. All three models have the same mean loss.
# ```
#
# Under Basel III a standard formula sets the legal minimum of capital {cite:p}`bcbs2017`. A model like
# this one is for a bank's own estimate of what it needs.
#
# ## The whole distribution
#
# No curve above was simulated. A mean and a variance do not fix a VaR, but this model gives us the
# whole distribution of $Q$, in three steps.
#
# **First, follow one shock.** It falls at time $s$, lifts the rate of losses by $a$, and fades. The
# number of losses that it causes in the window from 0 to $T$ is Poisson. Its mean is the part of
# the lift that lies in the window:
#
# $$
# m(s) = \int_{\max(s, 0)}^{T} a\,e^{-(t - s)/\tau}\,dt .
# $$ (eq-cluster-mean)

# %%
a_, tau_, T = sp.symbols("a tau T", positive=True)
s, t = sp.symbols("s t", real=True)
response = a_ * sp.exp(-(t - s) / tau_)

before = sp.integrate(response, (t, 0, T))  # a shock before the window, s < 0
within = sp.integrate(response, (t, s, T))  # a shock inside it

# %% tags=["hide-input"]
page.equations(
    {
        r"m_\text{before}": page.tidy(
            before, lambda: a_ * tau_ * (1 - sp.exp(-T / tau_)) * sp.exp(s / tau_)
        ),
        r"m_\text{within}": page.tidy(
            within, lambda: a_ * tau_ * (1 - sp.exp(-(T - s) / tau_))
        ),
    }
)

# %% [markdown]
# A shock causes $a\tau$ losses in all, on average. The rest of each formula is the fraction of them
# that falls inside the window.
#
# **Second, add up that shock's losses.** Sums are easiest with the *Laplace transform*
# $\varphi(u) = E[e^{-uS}]$ of a loss $S$. It describes the distribution completely, and the sum of
# $n$ independent losses simply has the transform $\varphi^n$. Average that over a Poisson number
# $N$ of losses, with mean $m$:

# %%
n, m, phi = sp.Symbol("n", integer=True), *sp.symbols("m varphi", positive=True)
chance = sp.exp(-m) * m**n / sp.factorial(n)
poisson_sum = sp.simplify(sp.summation(chance * phi**n, (n, 0, sp.oo)))
page.equation(r"E[\varphi^N]", page.tidy(poisson_sum, lambda: sp.exp(m * (phi - 1))))

# %% [markdown]
# A shock may hit a group $G$ of categories at once. Give each category $j$ its own transform
# $\varphi_j$ and its own variable $u_j$. Once the time of the shock is known, its losses in
# different categories are independent. So the transform $H_G$ of all that it causes is a product:
#
# $$
# H_G(s) = \prod_{j \in G} e^{m_j(s)\,(\varphi_j(u_j) - 1)} .
# $$ (eq-one-shock)
#
# **Third, add up the shocks.** Let shocks hit exactly the group $G$ at the rate $r_G$. Their number
# in a short time $ds$ is Poisson too, so the same rule applies, with $r_G\,ds$ for $m$ and $H_G$
# for $\varphi$. Multiplying over all times and groups adds the exponents, and gives the transform
# of the categories' totals $Q_j$:
#
# $$
# \begin{aligned}
# &\log E\big[e^{-\sum_j u_j Q_j}\big] \\
# &\quad = \sum_G r_G \int_{-\infty}^{T} (H_G(s) - 1)\,ds .
# \end{aligned}
# $$ (eq-transform)
#
# That is the joint distribution of all categories, over any window. The mathematics is not new:
# see {cite:t}`dassios2003` for one category and {cite:t}`jang2012` for two.
#
# With every $u_j$ equal, it is the transform of the bank's total. `op.loss_distribution` turns that
# back into probabilities with a damped fast Fourier transform {cite:p}`grubel1999`, as the
# {doc}`manual </manual/methods>` describes.
#
# ## Can we trust it?
#
# (transform-moments)=
# The transform gives back the moments of chapters 3 and 4. The distribution matches a published VaR
# {cite:p}`shevchenko2010`, and a simulation of {glue:text}`years` years.

# %% mystnb={"code_prompt_show": "Checked: the moments", "code_prompt_hide": "Hide the check"} tags=["hide-cell"]
A, Tau, Gamma = sp.symbols(["a_1:3", "tau_1:3", "gamma_1:3"], positive=True)
U, Mu, S2, r = sp.symbols(["u_1:3", "mu_1:3", "E[S_1^2] E[S_2^2]", "r"], positive=True)
Phi = [1 - Mu[j] * U[j] + S2[j] * U[j] ** 2 / 2 for j in (0, 1)]
rates = {(0,): Gamma[0] - r, (1,): Gamma[1] - r, (0, 1): r}  # r = c min(γ₁, γ₂)


def cumulant(*wrt: sp.Symbol) -> sp.Expr:
    total = 0
    for mean, span in [(before, (s, -sp.oo, 0)), (within, (s, 0, T))]:
        M = [mean.subs({a_: A[j], tau_: Tau[j]}) for j in (0, 1)]
        hit = [poisson_sum.subs({m: M[j], phi: Phi[j]}) for j in (0, 1)]
        integrand = sum(r_G * (sp.prod(hit[j] for j in G) - 1) for G, r_G in rates.items())
        slope = sp.expand(integrand.diff(*wrt).subs(dict.fromkeys(U, 0)))
        total += sum(
            sp.integrate(sp.powsimp(term), span) for term in sp.Add.make_args(slope)
        )
    return (-1) ** len(wrt) * total


Gs = sp.symbols("g_1:3")
lam, c_, rarer = sp.symbols(r"lambda_1 c \bar\gamma", positive=True)
in_full = {Gs[j]: T + Tau[j] * (sp.exp(-T / Tau[j]) - 1) for j in (0, 1)}
in_full |= {lam: A[0] * Tau[0] * Gamma[0], c_: r / rarer}
derived = cumulant(U[0]), cumulant(U[0], U[0]), cumulant(U[0], U[1])

values = {T: 1, r: c * min(gamma1, gamma2)}
for j, x in enumerate(pair.values()):
    values |= {A[j]: x.frequency.a, Tau[j]: x.frequency.tau, Gamma[j]: x.frequency.gamma}
    values |= {Mu[j]: x.severity.mean(), S2[j]: x.severity.moment(2)}
library = model.mean().fraud, model.cov().fraud.fraud, model.cov().fraud.errors
for formula, number in zip(derived, library, strict=True):
    checks.same(formula, values, number)

forms = {
    "E[Q_1]": lambda: lam * T * Mu[0],
    r"\mathrm{Var}\,Q_1": lambda: (
        lam * T * S2[0]
        + page.BREAK * Mu[0] ** 2 * A[0] ** 2 * Gamma[0] * Tau[0] ** 2 * Gs[0]
    ),
    r"\mathrm{Cov}(Q_1, Q_2)": lambda: (
        (c_ * rarer * Mu[0] * Mu[1] * A[0] * A[1] * Tau[0] * Tau[1])
        * page.BREAK
        * ((Tau[0] * Gs[0] + Tau[1] * Gs[1]) / (Tau[0] + Tau[1]))
    ),
}
page.equations(
    {
        left: page.tidy(formula, form, in_full)
        for (left, form), formula in zip(forms.items(), derived, strict=True)
    }
)

# %% mystnb={"code_prompt_show": "Checked: the published value", "code_prompt_hide": "Hide the check"} tags=["hide-cell"]
# A standard test: 100 losses a year at a steady rate, with lognormal(0, 2) sizes.
standard = op.loss_distribution(op.Category(op.Poisson(100), op.severity.lognormal(0, 2)))
low, high = standard.interval(0.999)
assert low < 5853.06 < high
print(f"ours: between {low:,.1f} and {high:,.1f}")

# %% mystnb={"code_prompt_show": "Checked: the simulation", "code_prompt_hide": "Hide the check"} tags=["hide-cell"]
Q = op.simulate(model, run.size(600_000, 10_000_000), rng=run.rng("years"), workers=2)
total = Q.sum(axis=1)
bad = total > var


def in_bad_years(losses: pd.Series) -> checks.Estimate:
    """The mean over the bad years, with the standard error of such a ratio."""
    mean = losses[bad].mean()
    return checks.mean(mean + bad * (losses - mean) / bad.mean())


checks.refute(checks.mean(total > quantiles[POISSON]), 1 - level, when=at_defaults)
page.quote(years=len(Q))
checks.compare(
    {
        "Bad years per 1,000": (checks.mean(1000 * bad), 1000 * (1 - level)),
        "Expected shortfall": (in_bad_years(total), shortfall),
        "Fraud's share": (in_bad_years(Q.fraud), shares.fraud),
        "Errors' share": (in_bad_years(Q.errors), shares.errors),
    },
    heading="From the transform",
)


# %% mystnb={"code_prompt_show": "Checked: the shares", "code_prompt_hide": "Hide the check"} tags=["hide-cell"]
def shortfall_with(fraud: float = 1, errors: float = 1) -> float:
    """The expected shortfall when each category's losses are multiplied by a factor."""
    sizes = {
        "fraud": op.severity.gpd(0.15, 50 * fraud),
        "errors": op.severity.weibull(5 * errors, 0.4),
    }
    scaled = op.loss_distribution(model.with_severities(sizes), rtol=1e-5)
    return scaled.expected_shortfall(level)


slopes = pd.Series(
    {x: (shortfall_with(**{x: 1.01}) - shortfall_with(**{x: 0.99})) / 0.02 for x in pair}
)
slack = 2 * 1e-5 * shortfall / 0.02  # two shortfalls, each good to rtol, over the step
skewed = shares * [1.1, 1]  # false shares, which still add up
skewed *= shortfall / skewed.sum()

trials = pd.DataFrame({"Slopes": slopes, "Our shares": shares, "False shares": skewed}).T
agrees = (abs(trials - slopes) < slack).all(axis=1)
assert agrees["Our shares"]
assert not (at_defaults and agrees["False shares"])
trials.insert(0, "Check", agrees.map({True: "passes", False: "fails"}).drop("Slopes"))
page.Table(trials.fillna("").rename(columns=str.capitalize), digits=",.0f")

# %% [markdown]
# ## The shortcuts
#
# A bank seldom has a joint model like ours. It usually finds each category's distribution on its
# own, and then needs a rule for adding them up. These are the usual rules. All of them keep the
# same mean loss and the same sizes of loss.
#
# | Shortcut | What it assumes |
# |---|---|
# | Poisson at the same rate | There are no shocks, so losses neither cluster nor move together. |
# | Independent categories | Losses cluster, but no shocks are shared. |
# | Summed VaRs | Every category has its bad year at the same time. |
# | Gaussian copula | Categories have good and bad years together as often as correlated normal variables do. |
#
# The *copula* is where the horizon comes in. It draws a normal number for each category, with
# given correlations, and turns each into a yearly loss of the same rank: a one-in-ten draw becomes
# a one-in-ten year. We give it the correlations of daily, monthly, quarterly or yearly losses. They
# are the model's true ones, so none of its error comes from estimating them.
#
# ### A bank to try them on
#
# Two categories make a small bank, so we also build one with the seven categories of the ORX data.
# {doc}`Chapter 5 </chapters/05_orx_application>` found their rates and mean losses, and a perfect
# fit for every memory $\tau$. We take $\tau$ = {glue:text}`tau`. In those fits all shocks are
# shared, so this bank's categories depend on each other as strongly as the model allows.
#
# ORX does not say how the sizes of losses are spread, so we try lognormal laws with a range of $\sigma$.
# A small one gives a *light* tail, with losses all of much the same size. A large one gives a *heavy*
# tail, with a few huge losses. We will also vary the *clustering*: the variance of the loss rate, as a
# multiple of ORX's.

# %%
orx = op.orx.summary()
w = (orx.variance / orx["mean"] ** 2).mean()  # chapter 5's w, the same in every category


def bank(sigma: float, tau: float, clustering: float = 1, c: float = 1) -> op.Model:
    """Chapter 5's perfect fit. More `clustering` makes shocks rarer and larger."""
    gamma = (1 + tau * np.expm1(-1 / tau)) / (clustering * w)
    categories = {
        name: op.Category(
            op.ShotNoise(row["mean"] / (tau * gamma), tau, gamma),
            op.severity.lognormal(np.log(row.severity) - sigma**2 / 2, sigma),
        )
        for name, row in orx.iterrows()
    }
    return op.Model(categories, c=c)


# %% [markdown]
# (capital-table)=
# ### What each shortcut costs
#
# `op.shortcuts(model, level)` computes capital by every rule.


# %% tags=["hide-input", "remove-output"]
def compare(x: op.Model, draws: int = 1 << 18, rtol: float = 1e-5) -> pd.DataFrame:
    draws *= run.size(quick=1, paper=8)
    return op.shortcuts(x, level, rtol=rtol, draws=draws, rng=run.rng("copula"))


sigma_middle = (sigma_low + sigma_high) / 2
tails = {"Light tail": sigma_low, "Middling tail": sigma_middle, "Heavy tail": sigma_high}
cases = {name: compare(bank(sigma, tau)) for name, sigma in tails.items()}
light, middle, heavy = cases.values()
pairs = compare(model)
titled = {"The pair": pairs} | {f"{x}, σ = {tails[x]:g}": cases[x] for x in tails}
short = {POISSON: "Poisson", INDEPENDENT: "Independent", SUMMED: "Summed VaRs"}
short |= {row: f"Copula, {x}" for row, x in zip(COPULAS, HORIZONS, strict=True)}

# The panels share one scale. Summed VaRs, which can dwarf the rest, do not set it.
fig, axes = plots.panels(2, 2, height=4.2, narrow=True, sharey=True)
reach = max(x.change.drop(SUMMED).abs().max() for x in titled.values())
for ax, (title, table) in zip(axes.flat, titled.items(), strict=True):
    change = table.change.drop(EXACT)
    for y, (name, x) in enumerate(change.items()):
        end = np.clip(x, -reach, reach)
        side = end if end == x else 0.88 * end
        corners = [0, side, end, side, 0], y + 0.31 * np.array([-1, -1, 0, 1, 1])
        ax.fill(*corners, color=COLORS[name], lw=0)
        text = f"{x:+z.1%}".replace("-", "−")
        plots.label(ax, min(end, 0), y, text, plots.EXACT, dx=-3)
    ax.axvline(0, color=plots.EXACT, lw=0.8)
    ax.set(xlim=(-2.05 * reach, 1.05 * reach), xticks=[])
    ax.set_yticks(range(len(change)), change.index.map(short), size=9)
    ax.set_title(title, loc="center", x=0.58)
    ax.spines[["left", "bottom"]].set_visible(False)
    ax.tick_params(left=False)
ax.invert_yaxis()
page.figure("capital-shortcuts", fig)


def gap(change: float) -> str:
    if abs(change) < 0.0005:
        return "right to within 0.05%"
    return f"{abs(change):.1%} too {'low' if change < 0 else 'high'}"


unexpected = light.capital - bank(sigma_low, tau).mean().sum()
if (level, tau, sigma_low, sigma_high) == (0.999, 1, 0.5, 2):
    assert middle.change[DAILY] < 0 < middle.change[YEARLY]  # as the text explains
noise = max((x.standard_error / x.capital).max() for x in titled.values())
page.quote(
    tau=(tau, "g"),
    copula_noise=(noise, lambda x: f"{np.ceil(x * 1e4) / 1e4:.2%}"),
    daily_light=(light.change[DAILY], gap),
    daily_heavy=(heavy.change[DAILY], gap),
    daily_unexpected=(unexpected[DAILY] / unexpected[EXACT] - 1, gap),
    yearly_middle=(middle.change[YEARLY], gap),
    summed_light=(light.change[SUMMED], gap),
    summed_heavy=(heavy.change[SUMMED], gap),
)

# %% [markdown]
# ```{glue:figure} capital-shortcuts
# :name: fig-capital-shortcuts
# :width: 500px
# :alt: Bars for each shortcut's gap to the exact capital, for the pair and for three banks.
#
# **What a shortcut costs depends on the tail.** The last three panels are the ORX bank. A bar to
# the left means too little capital, and a pointed bar runs off the scale. The copula rows are
# simulated, with standard errors of {glue:text}`copula_noise` of capital or less.
# ```

# %% mystnb={"code_prompt_show": "Show the amounts behind the figure", "code_prompt_hide": "Hide the amounts"} tags=["hide-cell"]
capital = {f"{name}, €m": x.capital / 1000 for name, x in cases.items()}
capital = pd.DataFrame({"The pair": pairs.capital} | capital).rename_axis(None)
page.Table(capital, {"The pair": ",.0f"}, digits=",.1f")

# %% [markdown]
# **The horizon.** Daily correlations are so near zero that they amount to independence. They leave the
# bank's capital {glue:text}`daily_light` with the light tail, and {glue:text}`daily_heavy` with the heavy one. Some banks
# hold capital only for the part beyond the mean loss. With the light tail, that part is {glue:text}`daily_unexpected`.
#
# **The copula has an error of its own.** Even with the true yearly correlation, capital is
# {glue:text}`yearly_middle` for a tail midway between the two. A copula makes a huge loss in one category likelier when
# another has one, whereas shared shocks link only the *number* of losses.
#
# (stressing)=
# **Summing** the VaRs leaves capital {glue:text}`summed_light` with the light tail, and
# {glue:text}`summed_heavy` with the heavy one. This is the paper's stress test of setting every correlation to +1, and it is not always
# safe, as the first exercise shows. Its other test, of −1, exists only for a pair: three categories cannot all oppose each other.

# %% mystnb={"code_prompt_show": "Checked: each shortcut's capital, on reshuffled years", "code_prompt_hide": "Hide the check"} tags=["hide-cell"]
# Reshuffle each category's simulated years as a rule says: at random for independence, in
# one order for summing, and in the order of normal draws for a copula. That rule's capital
# must then be exceeded as often as its level says, and a figure 1% off must not.
# Gamma sizes are quick to simulate, and a short memory keeps the years nearly independent.
sizes = {name: op.severity.gamma(4, mean / 4) for name, mean in orx.severity.items()}
test, rng = bank(1, tau=0.25).with_severities(sizes), run.rng("reshuffle")
calm = {x: op.Category(op.Poisson(orx["mean"][x]), sizes[x]) for x in sizes}
losses = op.simulate(test, 200_000, rng=rng).to_numpy(copy=True)
in_order = np.sort(losses, axis=0)

totals = {
    EXACT: losses.sum(axis=1),
    POISSON: op.simulate(op.Model(calm), len(losses), rng=rng).sum(axis=1),
    INDEPENDENT: rng.permuted(losses, axis=0).sum(axis=1),
    SUMMED: rng.permutation(in_order.sum(axis=1)),
}
for name, span in zip(COPULAS, HORIZONS.values(), strict=True):
    normal = rng.multivariate_normal(np.zeros(7), test.corr(span), len(losses))
    np.put_along_axis(losses, normal.argsort(axis=0), in_order, axis=0)
    totals[name] = losses.sum(axis=1)

claimed = op.shortcuts(test, 0.99, rng=rng).capital
for name, x in totals.items():
    for wrong in (0.99, 1.01):
        checks.refute(checks.mean(x > wrong * claimed[name]), 0.01)
checks.compare(
    {name: (checks.mean(100 * (x > claimed[name])), 1.0) for name, x in totals.items()},
    heading="Bad years per 100",
)

# %% [markdown]
# (capital-range)=
# ## When the horizon matters
#
# A bad year comes in one of two ways: through many losses, or through one huge loss. Shocks change
# the number of losses and not their size, so they matter for the first kind of year. The weight of
# the tail decides which kind a bank has.

# %% tags=["hide-input", "remove-output"]
sigmas = np.linspace(sigma_low, sigma_high, run.size(7, 13))
taus = np.geomspace(tau_low, tau_high, run.size(4, 10))
strengths = np.geomspace(0.1, 10, run.size(5, 9))
counts = op.orx.annual_counts().sum(axis=1)
trend = np.corrcoef(counts.index, counts)[0, 1] ** 2  # its share of their variance
banks = [
    *(bank(x, tau) for x in sigmas),
    *(bank(sigma_low, x) for x in taus),
    *(bank(sigma_low, tau, x) for x in strengths),
    bank(sigma_low, tau, 1 - trend),
]
tables = [compare(x, 1 << 15, 1e-4) for x in run.track("banks", banks, len(banks))]
by_sigma, by_tau = tables[: len(sigmas)], tables[len(sigmas) :][: len(taus)]
*by_strength, untrended = tables[len(sigmas) + len(taus) :]
names = {POISSON: "Poisson"} | dict(zip(COPULAS, HORIZONS, strict=True))
gaps = pd.DataFrame([x.change[list(names)] for x in tables])
print((100 * gaps).round(1).to_csv(index=False, lineterminator="\n"))


def draw_gaps(
    ax: Axes, x: np.ndarray, found: list[pd.DataFrame], named: int | None
) -> None:
    """Draw each shortcut's gap, and name the curves at their first (0) or last (-1) point."""
    ax.plot(x, 0 * x, color=plots.EXACT, lw=0.8)
    for row in names:
        ax.plot(x, [table.change[row] for table in found], "o-", ms=3, color=COLORS[row])
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    if named is not None:
        least, y = 0.075 * np.ptp(ax.get_ylim()), -np.inf
        for row, change in found[named].change[list(names)].sort_values().items():
            y = max(change, y + least)  # labels that crowd move apart
            plots.label(ax, x[named], y, names[row], COLORS[row], dx=6 if named else -6)


fig, ax = plots.panels(height=3.2)
draw_gaps(ax, sigmas, by_sigma, named=0)
start, end = sigma_low - 0.13 * np.ptp(sigmas), sigma_high + 0.03 * np.ptp(sigmas)
ax.set(xlim=(start, end), ylabel="gap to the exact capital")
ax.set_xlabel("weight of the tail, lognormal σ")
page.figure("capital-tails", fig)

fig, (left, right) = plots.panels(1, 2, height=3.1, sharey=True)
draw_gaps(left, taus, by_tau, named=None)
draw_gaps(right, strengths, by_strength, named=-1)
left.set(title="Longer memory", xlabel="τ (years)", ylabel="gap to the exact capital")
right.set(title="Stronger clustering", xlabel="variance of the rate ÷ ORX's")
for ax in (left, right):
    ax.set_xscale("log")
    plots.compact(ax.xaxis)
page.figure("capital-range", fig)


def one_loss_share(x: op.Model) -> float:
    """The single loss that is as rare as a bad year, plus an ordinary year, over capital."""

    def excess(y: float) -> float:
        rates = (k.frequency.rate * k.severity.sf(np.exp(y)) for k in x.categories.values())
        return sum(rates) - (1 - level)

    single = np.exp(brentq(excess, 0, 60))
    return (single + x.mean().sum()) / op.loss_distribution(x).value_at_risk(level)


def cost_at_cut_off(clustering: float) -> float:
    """What daily correlations cost a bank whose tail is just heavy enough to pass the test."""
    sigma = brentq(
        lambda x: one_loss_share(bank(x, tau, clustering)) - 0.9, 0.5, 3, xtol=1e-3
    )
    return compare(bank(sigma, tau, clustering), 1 << 15, 1e-4).change[DAILY]


page.quote(
    one_loss_light=(one_loss_share(bank(sigma_low, tau)), ".2f"),
    one_loss_heavy=(one_loss_share(bank(sigma_high, tau)), ".2f"),
    cut_off_orx=(-cost_at_cut_off(1), ".0%"),
    cut_off_strong=(-cost_at_cut_off(10), ".0%"),
    sigma_effect=(heavy.capital[EXACT] / light.capital[EXACT], 2),
    monthly_short=(by_tau[0].change[MONTHLY], gap),
    monthly_long=(by_tau[-1].change[MONTHLY], gap),
    daily_strong=(by_strength[-1].change[DAILY], gap),
    trend=(trend, ".0%"),
    daily_untrended=(untrended.change[DAILY], gap),
)

# %% [markdown]
# ```{glue:figure} capital-tails
# :name: fig-capital-tails
# :alt: Gaps to the exact capital shrink as the tail of the losses grows heavier.
#
# **The heavier the tail, the less a short horizon costs.** The blue curves are copulas, named by
# the horizon of their correlations. The red one ignores shocks altogether.
# ```
#
# With a heavy tail, a bad year is one huge loss, and what the other categories did hardly matters. What
# matters is the tail itself: along this axis the exact capital grows by a factor of {glue:text}`sigma_effect`.
#
# (one-loss-test)=
# ### Which kind is your bank?
#
# Take the single loss that is as rare as a bad year, add an ordinary year's total, and divide by capital.
# The light-tailed bank gets {glue:text}`one_loss_light`, and the heavy-tailed one {glue:text}`one_loss_heavy`.
#
# **Above 0.9, the horizon matters little.** For a bank right at that cut-off, daily correlations cost
# {glue:text}`cut_off_orx` of capital with ORX's clustering, and {glue:text}`cut_off_strong` with ten times as much.
#
# (memory-and-clustering)=
# ### Memory and clustering
#
# Now keep the light tail, and change the shocks instead.
#
# ```{glue:figure} capital-range
# :name: fig-capital-range
# :alt: Gaps to the exact capital against memory and against the strength of clustering.
#
# **Memory decides which horizon is long enough, and clustering sets the size of the gap.** Left:
# chapter 5's perfect fits, from short memories to long. Right: shocks made rarer and larger, at the
# same mean rate of losses.
# ```
#
# The longer the memory, the fewer of a shock's losses fall within one month. Monthly correlations leave
# capital {glue:text}`monthly_short` at the shortest memory, and {glue:text}`monthly_long` at the longest.
#
# One bank may cluster much more than ORX's average, which hides the shocks that hit a single bank. At
# ten times ORX's variance, daily correlations leave capital {glue:text}`daily_strong`. But it may also cluster far less. A
# straight trend explains {glue:text}`trend` of ORX's variance, and without that part capital is only {glue:text}`daily_untrended`.
#
# **Which tail is realistic?** The heavy one. The tails that {cite:t}`defontnouvelle2004` found at real banks do not even have a
# finite variance. The light end is for many like losses, such as card fraud, or for losses that insurance caps.
#
# (shock-structures)=
# ## What correlations leave open
#
# Suppose that we knew every correlation at every horizon. With three categories or more, even that
# would not fix capital. Picture two banks, in both of which every pair of categories shares a sixth
# of its shocks.
#
# - In the first, each shock hits exactly two categories. Each has six partners, so that uses up all
#   of its shocks.
# - In the second, a sixth of a category's shocks hit all seven at once, and the rest hit it alone.
#   Given only $c$, `op.Model` builds this bank.
#
# Their covariances are the same at every horizon, but only in the second can one shock hurt the
# whole bank.


# %%
def two_banks(sigma: float, clustering: float) -> tuple[op.Model, op.Model]:
    wide = bank(sigma, tau, clustering, c=1 / 6)
    gamma = wide.categories["IF"].frequency.gamma
    in_pairs = dict.fromkeys(combinations(wide.categories, 2), gamma / 6)
    return op.Model(wide.categories, shocks=in_pairs), wide


# %% tags=["hide-input"]
rows = []
for sigma, clustering in [(sigma_high, 1), *((sigma_low, x) for x in (1, 10, 100))]:
    narrow, wide = two_banks(sigma, clustering)
    for span in HORIZONS.values():
        np.testing.assert_allclose(narrow.cov(span), wide.cov(span), rtol=1e-7)
    low, high = (op.loss_distribution(x).value_at_risk(level) for x in (narrow, wide))
    rows.append([f"{sigma:g}", f"× {clustering}", low / 1000, high / 1000, high / low - 1])
headings = ["σ", "Clustering", "VaR, first bank", "VaR, second bank", "Gap"]
spread = pd.DataFrame(rows, columns=headings)
page.quote(spread_orx=(spread.Gap.iloc[1], ".1%"), spread_most=(spread.Gap.iloc[-1], ".1%"))
page.Table(spread, {"Gap": ".1%"}, digits=",.1f", index=False, numeric=True)

# %% [markdown]
# Amounts are in € million. With the light tail, the two banks' capital differs by
# {glue:text}`spread_orx` at ORX's clustering, and by {glue:text}`spread_most` at a hundred times
# that. If you know which categories fail together, say so with `op.Model(shocks=...)`.
#
# ## What to take away
#
# - **Use the correlation of the horizon that you hold capital for.** In this model a shorter one understates
#   capital; {doc}`chapter 10 </chapters/10_beyond_the_papers_model>` has one where it need not.
# - **Find out which kind of bad year you have.** If it is many losses, the horizon and the
#   clustering matter. If it is one huge loss, spend your effort on the tail of the sizes.
# - **The heavy tails found at real banks make the wrong horizon cheap,** unless sizes move together, as in
#   {doc}`chapter 9 </chapters/09_when_sizes_move>`.
#
# ## Exercises
#
# **1.** Summing VaRs is often called conservative. Take two independent categories, each with one Poisson
# loss a year on average, and sizes with $P(S > x) = (1 + x)^{-0.8}$. Compare the VaR of their total
# with the sum of their VaRs. What is the expected shortfall? *Hint: this is a Burr law, and the
# largest loss decides.*
#
# <details class="fold"><summary>Show the solution</summary>
#
# A bad year here is one huge loss, and two categories double the chance of one. To halve that chance
# again, the amount must grow by $2^{1/0.8} = 2.38$. Summing only doubles it. The mean loss is infinite,
# and so is the shortfall.

# %%
wild = op.Category(op.Poisson(1), op.severity.burr(alpha=1, c=1, k=0.8))
one = op.loss_distribution(wild)
both = op.loss_distribution(op.Model({"x": wild, "y": wild}))

print(f"sum of the VaRs:    {2 * one.value_at_risk(0.999):,.0f}")
print(f"VaR of the total:   {both.value_at_risk(0.999):,.0f}")
print(f"expected shortfall: {both.expected_shortfall(0.999)}")

# %% [markdown]
# </details>
#
# **2, for a class.** An insurer pays the part of each of the pair's losses that lies between 200 and 1,000. With
# `op.severity.insured`, find the mean yearly cost of this *layer*, and how much capital it saves. Then make the
# losses Poisson. Which of the two answers changes, and why?
