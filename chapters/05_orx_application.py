# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # The ORX data, and what they can tell
#
# So far we have chosen the model's parameters ourselves. To learn them we need real losses, which
# banks rarely publish. One source is **ORX**, the Operational Riskdata eXchange: an association
# whose member banks pool their loss records. Its public report {cite:p}`orx2020` gives totals for
# the six years from 2014 to 2019.
#
# {cite:t}`brown2023` fit their model to those totals, and then use it to say how categories of
# loss move together over a day, a month or several years. Can six yearly totals tell us that?
# We repeat the fit, and find that it is perfect for a reason that should worry us.

# %% mystnb={"code_prompt_show": "Show the parameters", "code_prompt_hide": "Hide the parameters"} tags=["parameters", "hide-input"]
seed = 0
scale = "quick"  # or "paper"
tau = 1.0  # the memory, in years, of the exact solution that is simulated
tau_low = 0.05  # the range of memories to compare
tau_high = 10.0
window = 5.0  # the horizon, in years, to compare with one year
workers = 0  # threads; 0 for one a core
scheduler = ""  # address of a Dask scheduler
checkpoints = ""  # folder for finished points

# %% mystnb={"code_prompt_show": "Show the set-up", "code_prompt_hide": "Hide the set-up"} tags=["hide-input"]
from itertools import combinations

import numpy as np
import oprisk_lib as op
import pandas as pd
import sympy as sp
from matplotlib.colors import LogNorm
from oprisk_lib.notebook import Run, checks, page, plots, require_positive
from oprisk_lib.published import Parameters
from scipy.optimize import brentq

run = Run(seed, scale, workers, scheduler, checkpoints)
require_positive(tau=tau, tau_low=tau_low, tau_high=tau_high, window=window)
if tau_low >= tau_high:
    raise ValueError(f"tau_low must be below tau_high ({tau_high}), got {tau_low}")

PAIRS = np.triu_indices(7, 1)  # where the 21 pairs stand in a matrix
GREY = "#c3c7cc"

# %% tags=["hide-input", "remove-output"]
relative = op.orx.annual_counts() / op.orx.annual_counts().mean()
assert np.ptp(relative, axis=1).max() < 1e-12

fig, (left, right) = plots.panels(1, 2)
for (name, series), color in zip(op.orx.annual_counts().items(), plots.SERIES, strict=True):
    left.plot(series, "o-", color=color, ms=3)
    plots.label(
        left, 2019, series[2019], name, color, dx=6, dy={"DPS": -4, "TIF": 4}.get(name, 0)
    )
left.set(yscale="log", ylabel="events a year, per bank", title="Seven categories")
plots.compact(left.yaxis)
right.plot(relative, "o-", color=plots.EXACT, ms=3)
right.set(ylabel="events ÷ the category's mean", title="The same seven, each over its mean")
page.figure("orx-counts", fig)

# %% [markdown]
# ```{glue:figure} orx-counts
# :name: fig-orx-counts
# :alt: Seven parallel lines of yearly counts, which coincide when divided by their means.
#
# **Seven series that are really one.** Left: the yearly number of losses at the average ORX bank,
# as the paper computes it, in seven categories that are named below. Right: divide each series by
# its own mean, and all seven fall on the same line.
# ```
#
# (orx-tables)=
# ## The data
#
# The Basel rules, the international standard for banks, sort operational losses by what went wrong,
# into seven *event types*. ORX's categories follow them (the paper's Table 1).
#
# | | Event type | For example |
# |---|---|---|
# | IF | Internal fraud | An employee steals from accounts |
# | EF | External fraud | A stolen card is used |
# | EPWS | Employment practices and workplace safety | A claim for unfair dismissal |
# | CPBP | Clients, products and business practices | A fine for mis-selling |
# | DPS | Disasters and public safety | A flood ruins a branch |
# | TIF | Technology and infrastructure failure | Online banking goes down |
# | EDPM | Execution, delivery and process management | A payment goes to the wrong account |
#
# The paper takes three tables from the report. The first counts the loss events of all six years
# together, by line of business and event type (its Table 4).

# %% tags=["hide-input"]
raw = op.orx.tables()


def with_totals(table: pd.DataFrame) -> pd.DataFrame:
    table = table.assign(All=table.sum(axis=1))
    return pd.concat([table, table.sum().to_frame("Total").T])


page.Table(with_totals(raw["events"]))

# %% [markdown]
# The second adds up the money that those events cost, in € million (its Table 5).

# %% tags=["hide-input"]
page.Table(with_totals(raw["losses"]), digits=",.1f")

# %% [markdown]
# The third is the only one that goes year by year, and it has no categories (its Table 6). Its
# totals are larger, because it covers all of the members' business and not only these three lines.
# The paper misprints the losses of 2016, so we show that column both ways.

# %% tags=["hide-input"]
headings = ["Events", "Losses (€ billion)", "Losses as printed", "Banks"]
page.Table(raw["years"].set_axis(headings, axis=1).rename_axis("Year"), digits=3)

# %% [markdown]
# ### From three tables to yearly counts
#
# A fit needs each category's count in each year, and no table has that. The paper builds it in
# three steps. It scales each year down to the three lines of banking, which have 73% of the events
# and 56% of the money. It divides by the number of banks. Then it shares the result among the
# categories in their six-year proportions, the same in every year.


# %%
def per_bank(by_year: str, by_category: str, banking: float) -> pd.DataFrame:
    yearly = banking * raw["years"][by_year] / raw["years"].institutions
    shares = raw[by_category].sum() / raw[by_category].sum().sum()
    return pd.DataFrame(np.outer(yearly, shares), yearly.index, shares.index)


counts = per_bank("events", "events", 0.73)
amounts = per_bank("losses", "losses", 0.56) * 1e6  # € billion to € thousand
severity = (amounts / counts).mean()  # the mean size of one loss

# %% [markdown]
# From these come the mean and the variance of each category's yearly count, and the mean size of
# one loss, in € thousand, which the paper calls its *severity*. Here they are beside the figures
# printed in the paper's Table 2.
#
# (table-two)=

# %% mystnb={"code_prompt_show": "Show the checks", "code_prompt_hide": "Hide the checks"} tags=["hide-input"]
np.testing.assert_allclose(counts, op.orx.annual_counts())
np.testing.assert_allclose(severity, op.orx.summary().severity)

table2 = pd.DataFrame(
    {
        "Mean": counts.mean(),
        "Mean, printed": [9.22, 203.51, 71.25, 93.8, 5.02, 5.24, 1.26],
        "Variance": counts.var(),
        "Variance, printed": [1.67, 815.19, 99.91, 173.16, 0.496, 0.54, 312.93],
        "Severity": severity,
        "Severity, printed": [250.91, 106.23, 98.95, 814.51, 153.3, 539.31, 288.58],
    }
)
gaps = np.abs(table2.to_numpy()[:, ::2] / table2.to_numpy()[:, 1::2] - 1)
assert np.argwhere(gaps > 0.002).tolist() == [[6, 0]]  # 0.002 is the rounding of 1.67
assert round(counts.mean().sum(), 2) == 514.13
assert abs(severity.mean() - 321.68) < 0.01

uncorrected = (per_bank("losses_as_printed", "losses", 0.56) * 1e6 / counts).mean()
assert (abs(uncorrected / table2["Severity, printed"] - 1) > 0.002).all()
page.quote(
    edpm=(counts.EDPM.mean(), ".2f"),
    all_events=(counts.mean().sum(), ".2f"),
    plain_mean=(severity.mean(), ".2f"),
    weighted_mean=(np.average(severity, weights=counts.mean()), ".2f"),
    shortfall=(1 - (uncorrected / severity).mean(), ".2%"),
    dps_gap=(gaps[4, 2], ".2%"),
)
page.Table(table2, digits=",.2f")

# %% [markdown]
# The two agree, once three slips in the paper are mended.
#
# - **A mean.** EDPM's 1.26 is a misprint for {glue:text}`edpm`. Only then do the means add up to
#   the paper's own total of {glue:text}`all_events` events a year.
# - **A unit.** The paper heads its severities € million, but they come out in € *thousand*.
# - **A yearly total.** Table 6 prints 28.1 for the losses of 2016, which would make every severity
#   {glue:text}`shortfall` too small. The authors' spreadsheet {cite:p}`brown2023code` has 28.5, and
#   we use that.
#
# DPS still differs by {glue:text}`dps_gap`, as the spreadsheet rounds its share. The paper's overall
# severity of 321.68 is the plain mean of the seven rows (we get {glue:text}`plain_mean`); the mean over
# events is {glue:text}`weighted_mean`.
#
# The last ingredient is the covariance of each pair of categories over the six years.

# %% tags=["hide-input", "remove-output"]
fig, axes = plots.panels(1, 2, height=3.2)
tables = {"Yearly counts (events²)": counts, "Yearly losses (€ million²)": amounts / 1000}
for ax, (title, table) in zip(axes, tables.items(), strict=True):
    shown = np.full((7, 7), np.nan)
    shown[PAIRS] = table.cov().to_numpy()[PAIRS]
    shade = LogNorm(np.nanmin(shown) / 2, np.nanmax(shown))
    ax.imshow(shown[:-1, 1:], cmap="Blues", norm=shade, aspect="auto")
    for j, k in zip(*PAIRS, strict=True):
        color = "white" if shade(shown[j, k]) > 0.6 else plots.EXACT
        text = page.number(shown[j, k])
        ax.text(k - 1, j, text, ha="center", va="center", c=color, size=8)
    ax.set_xticks(range(6), table.columns[1:])
    ax.set_yticks(range(6), table.columns[:-1])
    ax.xaxis.tick_top()
    ax.yaxis.tick_right()
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    ax.set_title(title)
page.figure("orx-covariances", fig)

pairs = {f"{j}–{k}": (j, k) for j, k in combinations(counts, 2)}
by_count = pd.Series({name: counts[j].cov(counts[k]) for name, (j, k) in pairs.items()})
page.quote(largest_count=by_count.idxmax(), smallest_count=by_count.idxmin())

# %% [markdown]
# ```{glue:figure} orx-covariances
# :name: fig-orx-covariances
# :alt: Two triangular heat maps of covariances between the seven categories.
#
# **Large categories have large covariances.** For counts the largest pair is
# {glue:text}`largest_count` and the smallest {glue:text}`smallest_count`. The fit uses the left
# panel only. (The paper's Figure 7.)
# ```
#
# ## Fitting the model
#
# Each of the seven categories has a jump $a_j$, a memory $\tau_j$ and a rate of shocks $\gamma_j$. Each of the 21
# pairs has a sharing $c_{jk}$. That makes 42 unknowns.
#
# The data give only 35 statistics: seven means, seven variances and 21 covariances. The paper
# matches them to the moments of $V_j = \int_0^T \nu_j\,dt$, the number of losses that the rate
# leads us to expect in a window of $T = 1$ year. If a shock at time $s$ adds $m_j(s)$ to $V_j$,
# those moments are
#
# $$
# \begin{aligned}
# E[V_j] &= a_j\tau_j\gamma_j T, \\
# \mathrm{Cov}(V_j, V_k) &= c_{jk}\,\bar\gamma\,I_{jk},
# \end{aligned}
# $$ (eq-orx-system)
#
# where $\bar\gamma = \min(\gamma_j, \gamma_k)$, $c_{jj} = 1$, and
#
# $$
# I_{jk} = \int_{-\infty}^T m_j(s)\,m_k(s)\,ds .
# $$ (eq-orx-overlap)
#
# In words, a covariance is the rate of shared shocks times the *overlap* $I_{jk}$ of what a shock
# does to the two categories.

# %%
a_j, a_k, t_j, t_k, T, t, u = sp.symbols("a_j a_k tau_j tau_k T t u", positive=True)


def added(a: sp.Symbol, tau: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
    """m for a shock u years before the window starts, and u years before it ends."""
    response = a * sp.exp(-t / tau)
    return sp.integrate(response, (t, u, u + T)), sp.integrate(response, (t, 0, u))


(before_j, within_j), (before_k, within_k) = added(a_j, t_j), added(a_k, t_k)
overlap = sp.integrate(sp.powsimp(sp.expand(before_j * before_k)), (u, 0, sp.oo))
overlap += sp.integrate(sp.expand(within_j * within_k), (u, 0, T))

# %% mystnb={"code_prompt_show": "Show the checks", "code_prompt_hide": "Hide the checks"} tags=["hide-input"]
(example,) = op.published.orx_starts(1, run.rng("example"))
values = {T: window, a_j: example.a[0], a_k: example.a[1]}
values |= {t_j: example.tau[0], t_k: example.tau[1]}
shared = example.c[0] * min(example.gamma[:2])
checks.same(shared * overlap, values, example.cov(window)[0, 1])

g = sp.Function("g")
g_in_full = {g: sp.Lambda((T, t), T + t * (sp.exp(-T / t) - 1))}
form = page.tidy(
    overlap,
    lambda: (
        (a_j * a_k * t_j * t_k / (t_j + t_k))
        * page.BREAK
        * (t_j * g(T, t_j) + t_k * g(T, t_k))
    ),
    where=g_in_full,
)
page.equation("I_{jk}", form)

# %% [markdown]
# Here $g(T, \tau) = T + \tau(e^{-T/\tau} - 1)$, and so we have found the covariance of
# {doc}`chapter 4 </chapters/04_two_series_covariance>` again.
#
# (orx-starts)=
# ### Many starting points
#
# To score a set of parameters, compute its 35 statistics and add up their distances from the data.
# This is its *misfit*. An optimiser starts from a guess and moves it until the misfit stops
# falling. The paper runs one from many random starts, and averages the results. We do the same,
# with a different optimiser.

# %% mystnb={"code_prompt_show": "Show the fitting", "code_prompt_hide": "Hide the fitting"} tags=["hide-input"]
half, rng = run.size(quick=20, paper=500), run.rng("starts")
# The paper says that its starts form a Latin hypercube, an evenly spread design. Its script
# draws them independently instead. We draw half of ours each way.
latin = op.published.orx_starts(half, rng)
uniform = [op.published.orx_starts(1, rng)[0] for _ in range(half)]  # one at a time

starts = [(start,) for start in latin + uniform]
found = run.sweep("L1 fit", op.published.fit_orx, starts, random=False)
fits = [Parameters(*map(np.array, parameters)) for parameters in found]
average = Parameters(*(np.mean(x, axis=0) for x in zip(*fits, strict=True)))

# %% mystnb={"code_prompt_show": "Checked: evenly spread starts and independent ones tell the same story", "code_prompt_hide": "Hide the check"} tags=["hide-cell"]
size = counts.mean().sum() + np.triu(counts.cov()).sum()  # the misfit of an all-zero model
misfit = np.array([fit.misfit() for fit in fits]) / size
memory = np.array([np.median(fit.tau) for fit in fits])
is_perfect = misfit < 1e-5
assert average.misfit() / size > 1e-3, "the average of the fits should not be a perfect fit"
assert np.ptp(np.log(memory[is_perfect])) > np.log(1.5), "perfect fits should differ"

rows = {}
for kind, own in {"Latin hypercube": slice(half), "Uniform": slice(half, None)}.items():
    close = memory[own][misfit[own] < 0.01]
    most, disagree = len(close) > half / 2, close.max() > 2 * close.min()
    assert most and disagree, kind
    rows[kind] = {
        "Do most fit within 1%?": "yes" if most else "no",
        "Are their τ within a factor of 2?": "no" if disagree else "yes",
    }
    # Where each start ends depends on the processor, so the stored run omits these.
    if scale == "paper":
        rows[kind]["Perfect fits"] = is_perfect[own].sum()
        rows[kind]["Least τ"], rows[kind]["Greatest τ"] = close.min(), close.max()
page.quote(starts=len(fits))
page.Table(pd.DataFrame(rows).T.rename_axis("Starts"), digits=3)

# %% [markdown]
# The result is odd: the fits match the data, but they do not match each other.
#
# (orx-fit)=


# %% tags=["hide-input", "remove-output"]
def statistics(fit: Parameters) -> list[np.ndarray]:
    return [fit.mean(), np.diag(fit.cov()), fit.cov()[PAIRS]]


data = [counts.mean().to_numpy(), counts.var().to_numpy(), by_count.to_numpy()]
fitted = [np.array(x) for x in zip(*map(statistics, fits), strict=True)]
parameters = [np.array(x) for x in zip(*fits, strict=True)]
jitter = np.linspace(-0.3, 0.3, len(fits))[:, None]

fig, axes = plots.panels(1, 2, height=3.2, sharey=True, width_ratios=[38, 25])
views = [
    (
        "Each fit's statistics ÷ the data",
        fitted,
        data,
        ["means", "variances", "covariances"],
    ),
    ("Its parameters ÷ the average fit's", parameters[:3], average[:3], ["a", "τ", "γ"]),
]
for ax, (title, groups, references, names) in zip(axes, views, strict=True):
    edge, middles = 0, []
    for group, reference in zip(groups, references, strict=True):
        x = edge + np.arange(len(reference)) + jitter
        ratio = np.clip(group / reference, 1 / 8, 8)
        for own, color in [(~is_perfect, GREY), (is_perfect, plots.SMALL)]:
            ax.plot(x[own].ravel(), ratio[own].ravel(), ".", c=color, ms=2.5)
        middles.append(x.mean())
        edge += len(reference) + 2
    ax.set(title=title, yscale="log")
    ax.set_xticks(middles, names)
    ax.tick_params(axis="x", length=0, labelsize=9)
axes[0].set_ylabel("ratio")
axes[0].set_yticks(2.0 ** np.arange(-3, 4), ["1/8", "1/4", "1/2", "1", "2", "4", "8"])
axes[0].minorticks_off()
kinds = ["a fit that got stuck", "a perfect fit"]
fig.legend(ax.lines[:2], kinds, loc="outside lower center", ncols=2, markerscale=3)
page.figure("orx-ratios", fig)

# %% [markdown]
# ```{glue:figure} orx-ratios
# :name: fig-orx-ratios
# :alt: Ratios of fitted statistics to the data lie at one, while ratios of fitted parameters to their average scatter widely.
#
# **The fits agree on the data, and disagree on the parameters.** Each column is one statistic or
# parameter, with a dot for each of {glue:text}`starts` starts. A *perfect* fit, in blue, has a
# misfit below one part in 100,000. Such fits all lie at 1 on the left, and still scatter on the
# right. Ratios beyond a factor of 8 are drawn at the edge.
# ```
#
# The paper sees the left half of this picture, and concludes that its solution is stable. The right
# half shows that very different parameters fit equally well. Nor does averaging help: the average
# of the fitted parameters is not itself a perfect fit.

# %% tags=["hide-input", "remove-output"]
fig, axes = plots.mosaic("AB;CC", height=4.8)
labels = ["mean (events)", "variance (events²)", "covariance (events²)"]
for ax, label, group, target in zip(axes.values(), labels, fitted, data, strict=True):
    x = np.arange(len(target))
    shown = np.maximum(group, target.min() / 10)  # a miss below the axis sits on its edge
    ax.plot((x + jitter).ravel(), shown.ravel(), ".", c=plots.EXACT, ms=2, label="fits")
    ax.plot(x, target, "o", mfc="none", mec=plots.LARGE, mew=1.4, ms=9, label="ORX")
    ax.plot(x, group.mean(axis=0), "*", c=plots.PAPER, ms=5, label="mean of the fits")
    ax.set(yscale="log", ylabel=label)
    plots.compact(ax.yaxis)
    ax.set_xticks(x, list(counts if len(x) == 7 else pairs), rotation=90, fontsize=7)
fig.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=3)
page.figure("orx-fit", fig)

fig, axes = plots.mosaic("ABC;DDD", height=4.8)
labels = ["a (losses a year)", "τ (years)", "γ (shocks a year)", "c"]
alpha = min(0.8, 5 / len(fits) ** 0.5)
for ax, label, group in zip(axes.values(), labels, parameters, strict=True):
    grey = ax.plot(group[~is_perfect].T, c=GREY, lw=0.6, alpha=alpha)
    blue = ax.plot(group[is_perfect].T, c=plots.SMALL, lw=0.6, alpha=alpha)
    stars = ax.plot(group.mean(axis=0), "*", c=plots.PAPER, ms=7)
    ax.set(ylabel=label, yscale="linear" if label == "c" else "log")
    plots.compact(ax.yaxis)
    names = list(pairs if label == "c" else counts)
    ax.set_xticks(range(len(names)), names, rotation=90, fontsize=7)
handles = [grey[0], blue[0], stars[0]]
legend = fig.legend(handles, [*kinds, "the average"], loc="outside lower center", ncols=3)
for line in legend.get_lines():
    line.set(alpha=1, linewidth=1.5)
page.figure("orx-parameters", fig)

# %% [markdown]
# <details class="fold"><summary>Show the paper's Figures 8 and 10, panel by panel</summary>
#
# ```{glue:figure} orx-fit
# :name: fig-orx-fit
# :alt: Fitted means, variances and covariances against the ORX values.
# ```
#
# **Most fits match the data.** Each dot is one start. The misses are mainly in the smallest
# categories, to which a sum of absolute gaps gives almost no weight. (The paper's Figure 8.)
#
# ```{glue:figure} orx-parameters
# :name: fig-orx-parameters
# :alt: The fitted parameters of every start, as lines across the categories.
# ```
#
# **The perfect fits have one shape, at many levels.** Each line is one start. In a perfect fit all
# categories have the same $\tau$ and the same $\gamma$, and every $c$ is 1. But that common $\tau$
# differs from one fit to the next. (The paper's Figure 10.)
#
# </details>
#
# (orx-ranking)=
# ## From counts to money
#
# How do the categories' *losses* move together over other windows? Sizes are independent of each other,
# so a covariance of losses is the covariance of counts times the two mean sizes.

# %% tags=["hide-input", "remove-output"]
millions = severity.to_numpy() / 1000
mean_sizes = np.outer(millions, millions)[PAIRS]
by_loss = by_count * mean_sizes
assert (by_loss.idxmax(), by_loss.idxmin()) == ("CPBP–EDPM", "IF–DPS")

yearly_loss = counts.mean() * severity
products = pd.Series({x: yearly_loss[j] * yearly_loss[k] for x, (j, k) in pairs.items()})
assert by_loss.rank().equals(products.rank())
ratios = (amounts / 1000).cov().to_numpy()[PAIRS] / by_loss
assert np.allclose(ratios, ratios.mean())
page.quote(
    largest=by_loss.idxmax(),
    smallest=by_loss.idxmin(),
    amounts_ratio=(ratios.mean(), 2),
)

in_order = [i for i in np.argsort(memory) if is_perfect[i]]
typical = fits[in_order[len(in_order) // 2]]
spans = np.geomspace(1 / 365, 10, 60)
curves = np.array([typical.cov(span)[PAIRS] * mean_sizes for span in spans])

fig, (left, right) = plots.panels(1, 2, height=3.9, width_ratios=[1.3, 1])
marked = {by_loss.idxmax(): plots.SMALL, by_loss.idxmin(): plots.LARGE}
for name, curve in zip(pairs, curves.T, strict=True):
    left.plot(spans, curve, color=marked.get(name, GREY), zorder=1 + (name in marked))
    if name in marked:
        side = -8 if name == by_loss.idxmax() else 8
        plots.label(left, spans[35], curve[35], name, marked[name], dx=side, dy=-side / 2)
left.set(yscale="log", ylabel="covariance of losses (€ million²)")
plots.horizon_axis(left)
ranked = by_loss.sort_values()
right.scatter(ranked, ranked.index, 16, [marked.get(x, plots.MUTED) for x in ranked.index])
right.set(xscale="log", xlabel="covariance at one year (€ million²)", axisbelow=True)
right.grid(axis="y", color="#eceef1")
right.tick_params(axis="y", labelsize=7, length=0)
plots.compact(right.xaxis)
page.figure("orx-windows", fig)

# %% [markdown]
# ```{glue:figure} orx-windows
# :name: fig-orx-windows
# :alt: Twenty-one covariances rising with the window, and their ranking at one year.
#
# **All 21 covariances grow by orders of magnitude from a day to a year.** Left: the covariances
# under one perfect fit, the one with the median $\tau$. Right: the pairs ranked at one year.
# {glue:text}`largest` is the largest and {glue:text}`smallest` the smallest, as the paper finds.
# (Its Figure 9, which uses the average fit and has the stray factor $\Delta t$ of chapter 4.)
# ```
#
# The paper adds that this ranking could not have been guessed from each category's own statistics.
# Here it could. Multiply the mean yearly losses of the two categories in each pair, and the 21
# products fall in exactly the same order.
#
# One caution: these are the model's covariances. Those observed for money, on the right of
# {numref}`fig-orx-covariances`, are {glue:text}`amounts_ratio` times as large, because the mean size of a
# loss moved too. {doc}`Chapter 9 </chapters/09_when_sizes_move>` takes that up.
#
# (rank-one)=
# ## Why the fits disagree
#
# Look again at {numref}`fig-orx-counts`. Each category's series was made as a fixed share of one
# yearly total. So any two of them have a correlation of exactly 1, whatever happened at the banks.
# Write $w$ for the variance of that total divided by its squared mean. Categories with the mean
# counts $\lambda_j$ and $\lambda_k$ then have the covariance $w\lambda_j\lambda_k$. So the 28
# variances and covariances add just one fact to the means: the number $w$.

# %%
total = counts.sum(axis=1)
w = total.var() / total.mean() ** 2
straight = np.corrcoef(total.index, total)[0, 1] ** 2

print(f"smallest correlation: {counts.corr().min().min():.6f}")
print(f"w = {w:.4f}")
print(f"a straight line explains {straight:.0%} of the variance")

# %% mystnb={"code_prompt_show": "Checked: w and the means give all 28", "code_prompt_hide": "Hide the check"} tags=["hide-cell"]
np.testing.assert_allclose(counts.cov(), w * np.outer(counts.mean(), counts.mean()))

# %% [markdown]
# Even that one fact says little about shocks. Most of the variance is a steady fall in the count
# per bank. More banks joined in those years, and the last ones may not be fully reported.
#
# (exact-solutions)=
# ### Every exact solution
#
# The paper leaves open whether its equations have one solution or many. We can find them all. By
# {eq}`eq-orx-system`, the model's correlation between $V_j$ and $V_k$ is a product of three factors:
#
# $$
# c_{jk} \cdot \frac{\bar\gamma}{\sqrt{\gamma_j\gamma_k}} \cdot \frac{I_{jk}}{\sqrt{I_{jj}I_{kk}}} .
# $$ (eq-orx-factors)
#
# No factor can exceed 1. For the last, that is the Cauchy–Schwarz inequality. But the data say that
# the product is 1, so each factor must equal 1.
#
# The first then says that $c_{jk} = 1$, and the second that $\gamma_j = \gamma_k$. The third is 1
# only if $m_j$ is a multiple of $m_k$, which means that shocks fade equally fast: $\tau_j = \tau_k$.
# So **in every exact solution, all categories share all their shocks and have one memory $\tau$.**
#
# Little is left to solve. A category with the mean count $\lambda_j$ must have
# $a_j = \lambda_j/(\tau\gamma)$, and one equation remains, that $\mathrm{Var}\,V_j/\lambda_j^2 = w$.
# It has two unknowns, so we solve it for $\gamma$ and leave $\tau$ free.

# %%
tau_, gamma_, lam, w_ = sp.symbols("tau gamma lambda w", positive=True)
a = lam / (tau_ * gamma_)
variance = gamma_ * overlap.subs({t_j: tau_, t_k: tau_, a_j: a, a_k: a, T: 1})
(shock_rate,) = sp.solve(variance / lam**2 - w_, gamma_)
page.equation(r"\gamma", page.tidy(shock_rate, lambda: g(1, tau_) / w_, g_in_full))

# %% [markdown]
# That is a perfect fit for **every** memory $\tau$.


# %%
def solution(memory: float) -> Parameters:
    gamma = float(shock_rate.subs({tau_: memory, w_: w}))
    a = counts.mean().to_numpy() / (memory * gamma)
    return Parameters(a, np.full(7, memory), np.full(7, gamma), c=np.ones(21))


# %% mystnb={"code_prompt_show": "Checked: it matches all 35 statistics, and the optimiser's best fit is one of these", "code_prompt_hide": "Hide the check"} tags=["hide-cell"]
compared = sorted({tau_low, tau, tau_high})
assert all(solution(x).misfit() < 1e-9 * size for x in compared)

nearest = fits[misfit.argmin()]
for got, proved in zip(nearest, solution(np.median(nearest.tau)), strict=True):
    np.testing.assert_allclose(got, proved, rtol=0.01)

# %% [markdown]
# (normalising)=
# Which $\tau$ an optimiser stops at depends on where it starts and how it moves. So the average $\tau$
# of many fits describes the search, and not the banks. Nor would it help to weigh small and large categories alike, as the
# paper suggests. A misfit of zero is zero under any weights.
#
# (orx-range)=
# ### What that leaves open
#
# At one year, every solution matches the data. But memory is what carries a covariance to other windows.
# The table gives it as a multiple of the yearly one, which is the same for all 21 pairs.


# %% tags=["hide-input"]
def growth(memory: float, span: float) -> float:
    """The covariance over a window, as a multiple of the yearly one."""
    each = solution(memory).cov(span) / solution(memory).cov(1)
    assert np.allclose(each, each[0, 1], rtol=1e-9, atol=0)  # the same for every pair
    return each[0, 1]


answers = pd.DataFrame(
    {
        f"τ = {x:g}": {
            "Shocks a year, γ": solution(x).gamma[0],
            "Day ÷ year": growth(x, 1 / 365),
            "Month ÷ year": growth(x, 1 / 12),
            f"{window:g}-year window ÷ year": growth(x, window),
        }
        for x in compared
    }
).T
page.Table(answers, {"Shocks a year, γ": 4}, digits=3)

# %% tags=["hide-input", "remove-output"]
spans = np.geomspace(1 / 365, max(10, window), 80)
fig, ax = plots.panels(height=3.1)
ax.fill_between(spans, 1, spans, color=plots.MUTED, alpha=0.13, lw=0)
plots.label(ax, spans[0], 0.6, "no memory: covariance ∝ T", plots.MUTED)
plots.label(ax, 0.012, 0.006, "endless memory: covariance ∝ T²", plots.MUTED, dx=8)
for x, color in zip(compared, [plots.LARGE, plots.EXACT, plots.SMALL], strict=False):
    fit = solution(x)
    curve = [fit.cov(span)[0, 1] / fit.cov(1)[0, 1] / span for span in spans]
    ax.plot(spans, curve, color=color)
    plots.label(ax, spans[-1], curve[-1], f"τ = {x:g}", color)
ax.plot(1, 1, "o", color=plots.PAPER, ms=6)
plots.label(ax, 1, 1, "the data", plots.PAPER, dx=-3, dy=10)
ax.set(yscale="log", ylabel="covariance ÷ T, relative to one year")
plots.horizon_axis(ax)
plots.compact(ax.yaxis)
page.figure("orx-range", fig)
page.quote(
    window=(window, "g"),
    tau_low=(tau_low, "g"),
    tau_high=(tau_high, "g"),
    growth_low=(growth(tau_low, window), 2),
    growth_high=(growth(tau_high, window), 2),
)

# %% [markdown]
# ```{glue:figure} orx-range
# :name: fig-orx-range
# :alt: Curves for different memories that cross at one year and fan out on both sides.
#
# **The data pin the curve at one year and nowhere else.** The covariance is divided by $T$, so that
# with no memory it would be flat. Every curve fits all 35 statistics exactly, and the shaded wedge
# holds the curves of all possible memories. Before that division, the covariance at $T$ =
# {glue:text}`window` is {glue:text}`growth_low` times the yearly one if $\tau$ =
# {glue:text}`tau_low`, and {glue:text}`growth_high` times if $\tau$ = {glue:text}`tau_high`.
# ```
#
# (poisson-term)=
# ## An average bank is not a bank
#
# One step remains to be examined. The fit matches the variance of $V$, the *expected* count, to
# that of the *actual* count $N$. But $N$ scatters about $V$ as a Poisson number does, which adds
# the mean $\lambda$ to its variance. Averaging helps: if $K$ banks feel the same shocks and scatter
# independently, their average count $\bar N$ has
#
# $$
# \mathrm{Var}\,\bar N = \mathrm{Var}\,V + \frac{\lambda}{K} .
# $$ (eq-orx-average)
#
# The paper leaves out the last term. Here is how large it is, as a part of the variance in the
# data, for one bank and for the {glue:text}`fewest` banks of ORX's smallest year.

# %% tags=["hide-input"]
K = int(raw["years"].institutions.min())
left_out = {"One bank": 1, f"Average of {K} banks": K}
left_out = pd.DataFrame({x: counts.mean() / k / counts.var() for x, k in left_out.items()})
page.quote(
    fewest=K,
    left_out_most=(left_out.iloc[:, 1].max(), ".0%"),
    below=", ".join(counts.columns[counts.var() < counts.mean()]),
)
page.Table(left_out, digits=",.1%")

# %% [markdown]
# For the average the term is at most {glue:text}`left_out_most`, so the paper's equations are
# nearly right. For one bank they are far off.


# %% mystnb={"code_prompt_show": "Checked: both variances, on simulated banks", "code_prompt_hide": "Hide the check"} tags=["hide-cell"]
def average_count(banks: int) -> pd.DataFrame:
    """Banks that feel the same shocks add up to one, whose rate jumps that much further."""
    fit, one = solution(tau), op.severity.gamma(1, 1)  # counts ignore the sizes
    categories = {
        name: op.Category(op.ShotNoise(banks * a, tau, fit.gamma[0]), one)
        for name, a in zip(["IF", "EF"], fit.a[:2], strict=True)
    }
    model = op.Model(categories, c=1).counts()
    return op.simulate(model, years=100_000, rng=run.rng(f"{banks} banks")) / banks


alone, pooled = average_count(1), average_count(K)
mean_IF, var_IF = counts.IF.mean(), counts.IF.var()
checks.refute(checks.variance(alone.IF), var_IF)  # the paper's equation, for one bank
checks.compare(
    {
        "Mean of IF": (checks.mean(alone.IF), mean_IF),
        "Covariance of IF and EF": (
            checks.covariance(alone.IF, alone.EF),
            by_count["IF–EF"],
        ),
        "Variance of IF, one bank": (checks.variance(alone.IF), var_IF + mean_IF),
        f"Variance of IF, {K} banks": (checks.variance(pooled.IF), var_IF + mean_IF / K),
    }
)

# %% [markdown]
# Could we put the term back, and fit a single bank to these tables? No. In some
# categories ({glue:text}`below`) the variance in the data is *below* the mean, and in this model
# one bank's count has a variance at least as large as its mean. Averaging has removed most of the
# scatter, and with it most traces of shocks that hit one bank alone.
#
# ## What to take away
#
# - **Ask how a table was made.** Categories that are fixed shares of one total are perfectly
#   correlated by construction. To measure dependence, count each category separately.
# - **A perfect fit is not a unique one.** Compare the parameters from several starts, and do not
#   average those that disagree.
# - **One window says nothing about memory.** To move a covariance to another horizon you need
#   counts at a second window, or a series long enough to show how one year follows another.
# - **An industry average is smoother than a bank.** Take typical rates and sizes from it, but not
#   your own bank's variance.
#
# ## Exercises
#
# **1.** Suppose that ORX also published *quarterly* counts, and that their covariances were a twelfth of
# the yearly ones. Which memory would that imply? *Hint: what would the ratio be with no memory,
# and with an endless one? {numref}`fig-orx-range` has both.*
#
# <details class="fold"><summary>Show the solution</summary>
#
# With no memory a quarter has 1/4 of the yearly covariance, and with an endless one 1/16. The ratio
# falls steadily in between, so a second window is enough to find $\tau$.

# %%
implied = brentq(lambda memory: growth(memory, 1 / 4) - 1 / 12, 0.01, 100)
print(f"τ = {implied:.2f} years")

# %% [markdown]
# </details>
#
# **2, for a class.** Take a straight trend out of ORX's yearly count, and recompute $w$. How do $\gamma$ and the cluster sizes of the exact
# solutions change? With four degrees of freedom left, how well is $w$ known?
