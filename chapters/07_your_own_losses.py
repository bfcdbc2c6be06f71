# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # From a loss file to capital
#
# So far the model was given. A bank has only a file: a date, a category and an amount for each loss.
# From ten years of it, the bank must name the total that one year in a thousand will exceed. How close can it
# get, and what else must it bring?
#
# We try first on an imaginary bank, where the true answer is known, and then on real data.

# %% mystnb={"code_prompt_show": "Show the parameters", "code_prompt_hide": "Hide the parameters"} tags=["parameters", "hide-input"]
seed = 0
scale = "quick"  # or "paper", for 2,000 draws behind each interval
# The rest apply to the section on real data. They are the options of `oprisk report`.
file = ""  # a CSV, TSV or xlsx file; blank for the health-data breaches
date = ""  # the names of its columns; blank to find them
category = ""  # one, or a list
amount = ""
event = ""  # rows with one reference in this column are one loss
event_rows = ""  # what those rows are: "parts", "repeats" or "running"
recovery = ""  # taken off the amounts
no_category = False  # put all losses in one category
dayfirst = None  # whether 01/02/2024 is in February
decimal = ""  # "." or ","
currency = ""  # the one currency to keep
encoding = ""
sheet = ""
unit = ""  # of the amounts, such as "USD million"
start = ""  # the observation window, year first; blank for the first and last events
end = ""
threshold = None  # the smallest loss collected; None to find it
exposure = ""  # a file of dates and sizes of the business
inflation = ""  # a yearly rate, such as 0.03, or a file of dates and a price index
rate_level = "current"  # or "average", or "falling"
ignore = ""  # a kind of adjustment that the fit must not make, or a list
family = ""  # one severity family for every category; blank to weigh them all
scenarios = ""  # a file with the columns category, loss, years and factor
max_loss = ""  # an amount, or a list of what --max-loss takes
tail_from = ""  # where the tail starts, given likewise; blank to weigh all starts
no_pooling = False
no_prior = False
level = 0.999
window = 1.0  # years
export = ""  # a folder for the report, its tables and the model

# %% mystnb={"code_prompt_show": "Show the set-up", "code_prompt_hide": "Hide the set-up"} tags=["hide-input"]
from textwrap import fill
from typing import Any

import numpy as np
import oprisk_lib as op
import pandas as pd
from oprisk_lib.notebook import Run, checks, page, plots, report
from oprisk_lib.notebook.simulated_bank import REALISTIC as bank
from scipy.optimize import brentq
from scipy.stats import binom

run = Run(seed, scale)
draws = run.size(quick=1000, paper=2000)
ENDS = ["var", "var_low", "var_high"]


def millions(amount: float) -> str:
    return f"€{page.number(amount / 1e6, 2)} million"


def as_table(totals: dict[str, pd.Series]) -> page.Table:
    """Values at risk and their intervals, in millions."""
    rows = pd.DataFrame(totals).T[ENDS] / 1e6
    rows["ratio"] = rows["var_high"] / rows["var_low"]
    rows.columns = ["Capital", "95% from", "to", "Top ÷ bottom"]
    return page.Table(rows.rename_axis("€ million"), digits=2)


def draw_ranges(
    ax: Any, rows: pd.DataFrame, color: str, dy: float = 0, label: str = ""
) -> None:
    """Draw each row's estimate and interval, the first at the top."""
    y = -np.arange(len(rows)) + dy
    ax.hlines(y, rows["var_low"], rows["var_high"], color, lw=3)
    ax.plot(rows["var"], y, "o", color=color, ms=7, mec="white", label=label)
    ax.set_yticks(-np.arange(len(rows)), rows.index)
    ax.set(xscale="log", ylim=(0.4 - len(rows), 0.9))
    ax.tick_params(axis="y", length=0, labelsize=9)
    ax.spines["left"].set_visible(False)


def mark(ax: Any, x: float, text: str, color: str) -> None:
    ax.axvline(x, color=color, lw=0.9, ls="--", zorder=0)
    plots.label(ax, x, 0.65, text, color)


# %% [markdown]
# ## A bank whose truth we know
#
# Our bank has seven categories, the *event types* of the Basel banking rules, and records only losses
# of €20,000 or more. Three types come in clusters, as in
# {doc}`chapter 2 </chapters/02_inhomogeneous_model>`, and two of those share shocks.
#
# Sizes have heavy tails. A *tail index* $k$ says how heavy: far out in the tail, a loss that is ten
# times rarer is $10^k$ times larger. Our two heaviest types have $k$ = 0.7 and 0.75, inside the range
# that {cite:t}`defontnouvelle2004` found at six real banks.
#
# We simulated ten years once, and kept the first history that came.

# %%
losses = op.read_losses(bank.file)
truth = op.loss_distribution(bank.model).value_at_risk(0.999)

# %% tags=["hide-input", "remove-output"]
events = losses.events
yearly = events.groupby(events["date"].dt.year)["amount"].sum()
fig, ax = plots.panels(height=3.2, narrow=True)
when = events["date"].dt.year + events["date"].dt.day_of_year / 366
ax.plot(when, events["amount"], ".", color=plots.SMALL, ms=4, alpha=0.6, mew=0)
ax.hlines(yearly, yearly.index + 0.05, yearly.index + 0.95, plots.LARGE, lw=2.5)
ax.hlines(truth, when.min(), when.max(), plots.EXACT, lw=1, ls="--")
for y, text, color in [
    (truth, "true capital", plots.EXACT),
    (yearly.iloc[-1], "a year's total", plots.LARGE),
    (events["amount"].quantile(0.8), "single losses", plots.SMALL),
]:
    plots.label(ax, when.max(), y, text, color, dx=6)
ax.set(yscale="log", ylabel="loss in euros", xticks=yearly.index[::2])
plots.compact(ax.yaxis)
page.figure("bank-record", fig)
page.quote(events=len(events), largest=(events["amount"].max(), millions))
page.quote(truth=(truth, millions), worst=(yearly.max(), millions))

# %% [markdown]
# ```{glue:figure} bank-record
# :name: fig-bank-record
# :width: 520px
# :alt: Ten years of single losses and yearly totals on a logarithmic scale, far below the true capital.
#
# **Capital lies far above anything on record.** The largest of {glue:text}`events` losses is
# {glue:text}`largest`, and the worst year cost {glue:text}`worst`. The true capital, the yearly total
# that is exceeded once in a thousand years (the 99.9% value at risk), is {glue:text}`truth`.
# ```
#
# (tail-start)=
# ## Small losses must not choose the tail
#
# To reach from the dots to the dashed line, we need a law for the sizes of losses. The obvious way
# is to fit one family of laws to all of them. But nearly all losses are small, so the small ones
# then decide the fit, though they often have other causes than the large ones.
#
# To see the harm, take 100 large losses, such as lawsuits. Then add more and more routine errors to the
# same record. These are tiny beside capital, so a good estimate should hardly notice them.

# %%
rare, routine = op.severity.lognormal(13, 1.5), op.severity.lognormal(9, 1)
rng = run.rng("two kinds")
amounts = np.r_[rare.rvs(100, rng), routine.rvs(10_000, rng)]
dates = rng.choice(pd.date_range("2015", "2024-12-31"), len(amounts))
record = pd.DataFrame({"date": dates, "amount": amounts})

added = [30, 100, 300, 1000, 3000, 10_000]  # routine losses
fits = [op.fit(record[: 100 + n], threshold=0, rate_level="average") for n in added]


# %% tags=["hide-input", "remove-output"]
def capital_of(model: op.Model) -> float:
    return op.loss_distribution(model, rtol=1e-3).value_at_risk(0.999)


def two_kinds(n: int) -> op.Model:
    rates = {rare: 10, routine: n / 10}
    return op.Model({repr(S): op.Category(op.Poisson(x), S) for S, x in rates.items()})


weighed = pd.DataFrame(x.capital(rng=seed, draws=400).iloc[-1] for x in fits)
curves = {"truth": [capital_of(two_kinds(n)) for n in added], "weighed": weighed["var"]}
for name in ("gpd", "lognormal"):
    curves[name] = [capital_of(x.assuming(family=name).model) for x in fits]
curves = pd.DataFrame({name: np.array(y) for name, y in curves.items()})

fig, ax = plots.panels(height=3.8, narrow=True)
ax.fill_between(
    added, weighed.var_low, weighed.var_high, color=plots.LARGE, alpha=0.25, lw=0
)
for name, text, color, style in [
    ("gpd", "one GPD", plots.SERIES[2], "o-"),
    ("weighed", "body and tail", plots.SMALL, "o-"),
    ("truth", "truth", plots.EXACT, "--"),
    ("lognormal", "one lognormal", plots.PAPER, "o-"),
]:
    ax.plot(added, curves[name], style, color=color, ms=4, label=text)
ax.set(xscale="log", yscale="log", ylabel="capital in euros")
ax.set_xlabel("routine losses added to the same 100 large ones")
ax.set_xticks(added, [f"{n:,}" for n in added])
plots.compact(ax.yaxis)
ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2)
page.figure("two-kinds", fig)

errors = curves.div(curves["truth"], axis=0)
moves = errors.max() / errors.min()
assert moves["weighed"] < moves[["gpd", "lognormal"]].min()
page.quote(**{f"moves_{name}": (x, 2) for name, x in moves.drop("truth").items()})

# %% [markdown]
# ```{glue:figure} two-kinds
# :name: fig-two-kinds
# :width: 520px
# :alt: Capital against the number of routine losses. Laws fitted to all losses move far from the truth.
#
# **When one law must fit all losses, the small ones set the capital.** The large losses are the same at every
# point. Yet beside the truth, the estimate moves by a factor of {glue:text}`moves_lognormal` with one lognormal law, and of
# {glue:text}`moves_gpd` with one generalised Pareto law (GPD). With an observed body and a fitted tail it moves by
# {glue:text}`moves_weighed`. The band is that fit's 95% interval.
# ```
#
# So `op.fit` keeps the observed losses as they are up to a *start*, and fits a family only above it.
#
# Where should the tail start? A high start leaves few losses to go on, and a low one lets the small
# losses back in. So the fit tries many, and weighs each by how well it predicts the largest losses
# {cite:p}`northrop2017`.
#
# (data-alone)=
# ## Each type alone
#
# Above a start, several families fit the losses about equally well, and part ways beyond them. So the
# fit weighs those too, and every value of their parameters. Each of these models gives a capital.
# The estimate is their median, and the interval holds the middle 95% of them.
#
# The weights start from a weak *prior*: a belief held before the data, such as that a bank's usual $k$
# is probably between {glue:text}`prior_k`. We return to our bank, and at first fit each event type alone.

# %%
alone = op.fit(losses, threshold=20_000, start="2015", end="2024", pooling=False)
capital_alone = alone.capital(rng=seed, draws=draws)

# %% tags=["hide-input"]
steps = {"Each type alone": capital_alone.loc["Total"]}
counts = alone.severity["events"]
page.quote(thinnest=counts.idxmin().lower(), fewest=int(counts.min()))
low, high = capital_alone.loc["Total", ["var_low", "var_high"]]
page.quote(alone_ratio=(high / low, 2))
page.quote(prior_k=" and ".join(f"{k:g}" for k in op.Prior().k))
as_table(steps)

# %% [markdown]
# The truth is {glue:text}`truth`. The top of the interval is {glue:text}`alone_ratio` times its
# bottom, which is too wide to act on. One enormous tail is enough to set the whole bank's capital, and
# each type must rule that out by itself. Even hundreds of losses may be too few, and there are only
# {glue:text}`fewest` losses of {glue:text}`thinnest`.
#
# ## What pooling adds
#
# The types belong to one bank, so their tails may well be alike. *Pooling* lets the data say how
# alike. A type with few losses then borrows the shape of the others' tails, or the tail of the whole
# bank. One with many can still differ.

# %%
pooled = alone.assuming(pooling=True)
capital_pooled = pooled.capital(rng=seed, draws=draws)

# %% tags=["hide-input", "remove-output"]
steps["+ pooling"] = capital_pooled.loc["Total"]
types = bank.model.categories
true = pd.Series(
    {k: op.loss_distribution(x).value_at_risk(0.999) for k, x in types.items()}
)
order = counts.sort_values().index
names = {k: fill(f"{k} ({counts[k]})", 15) for k in order}

fig, ax = plots.panels(height=3.8, narrow=True)
draw_ranges(ax, capital_alone.loc[order].rename(names), plots.LARGE, 0.17, "alone")
draw_ranges(ax, capital_pooled.loc[order].rename(names), plots.SMALL, -0.17, "pooled")
ax.plot(
    true[order], -np.arange(len(order)), "|", color=plots.EXACT, ms=17, mew=2, label="truth"
)
ax.set_xlabel("value at risk of the type by itself, in euros")
plots.compact(ax.xaxis)
fig.legend(loc="outside upper center", ncols=3, markerscale=0.8)
page.figure("bank-pooling", fig)

for name, table in [("alone", capital_alone), ("pooled", capital_pooled)]:
    rows = table.loc[true.index]
    page.quote(**{f"{name}_width": ((rows.var_high / rows.var_low).median(), 2)})
heaviest = true.idxmax()
assert (capital_alone["var"][true.index] > true).sum() > len(true) / 2  # as the text says
assert steps["+ pooling"]["var"] < min(truth, steps["Each type alone"]["var"])
page.quote(heaviest=heaviest.lower(), total_pooled=(steps["+ pooling"]["var"], millions))
page.quote(heaviest_largest=(pooled.severity.at[heaviest, "largest"], millions))

# %% [markdown]
# ```{glue:figure} bank-pooling
# :name: fig-bank-pooling
# :width: 520px
# :alt: For each event type, the interval for its value at risk alone and pooled, with the truth.
#
# **Pooling narrows the intervals, at the risk of missing a type that differs.** Dots are estimates,
# bars are 95% intervals, and brackets give the number of losses. A typical interval spans a factor of
# {glue:text}`alone_width` alone, and {glue:text}`pooled_width` pooled.
# ```
#
# Fitted alone, most types get too high a figure, because each must allow for a tail that it cannot rule
# out. Pooling brings them down.
#
# But the total gets worse. Most of the true capital comes from {glue:text}`heaviest`, whose largest
# loss in these ten years happened to be only {glue:text}`heaviest_largest`. Before pooling, the other types' high figures happened to make up for that. The pooled total is
# {glue:text}`total_pooled`, against the true {glue:text}`truth`.
#
# (one-scenario)=
# ## What one scenario adds
#
# No method can find in a file what is not there. So banks ask their experts, who know of disasters at other banks and of what could go wrong in their
# own. The answer is a *scenario*: a single loss above $L$ comes once in $n$ years
# {cite:p}`dejongh2015`. If type $j$ has $\lambda_j$ losses a year, of size $S_j$, then
# losses above $L$ must come at the yearly rate
#
# $$
# \sum_j \lambda_j \, P(S_j > L) = \frac{1}{n} .
# $$ (eq-scenario)
#
# With heavy tails, a terrible year is mostly one terrible loss. Capital is then close to the loss that
# comes once in 1,000 years, plus an ordinary year's total. The record shows losses that come once in
# 10 years or so. A scenario for once in 100 years is a stepping stone between the two.
#
# Our experts are good ones. They name the true $L$ for 100 years, rounded to one digit, and say that
# it could be out by a factor of 2. Each model is then weighed again, by how well it agrees with them.
# This is the Bayesian way to join data with expert opinion, as in {cite:t}`lambrigger2007`.


# %%
def rate_above(L: float) -> float:
    return sum(x.frequency.rate * x.severity.sf(L) for x in bank.model.categories.values())


L = brentq(lambda L: rate_above(L) - 1 / 100, 1e5, 1e12)  # solves the equation above
scenario = op.Scenario(loss=float(f"{L:.0e}"), years=100, factor=2)

informed = pooled.assuming(scenarios=[scenario])
steps["+ one scenario"] = informed.capital(rng=seed, draws=draws).loc["Total"]

# %% mystnb={"code_prompt_show": "Show the numbers", "code_prompt_hide": "Hide the numbers"} tags=["hide-cell"]
as_table(steps)

# %% tags=["hide-input", "remove-output"]
ladder = pd.DataFrame(steps).T
fig, ax = plots.panels(height=2.1, narrow=True)
draw_ranges(ax, ladder, plots.SMALL)
mark(ax, yearly.max(), "worst year", plots.MUTED)
mark(ax, truth, "truth", plots.EXACT)
ax.set_xlabel("the bank's value at risk, in euros")
plots.compact(ax.xaxis)
page.figure("bank-steps", fig)

held = int(((ladder.var_low <= truth) & (truth <= ladder.var_high)).sum())
page.quote(scenario=(scenario.loss, millions), informed=(ladder["var"].iloc[-1], millions))
page.quote(
    held=["No interval holds", "One interval holds", "Two hold", "All three hold"][held]
)
ratios, errors = ladder.var_high / ladder.var_low, ladder["var"] / truth
narrows = (
    "Each step narrows" if ratios.is_monotonic_decreasing else "Not every step narrows"
)
nearer = abs(np.log(errors.iloc[2])) < abs(np.log(errors.iloc[1]))
page.quote(narrows=narrows, towards="towards" if nearer else "away from")
page.quote(informed_ratio=(ratios.iloc[-1], 2))
page.quote(pooled_ratio=(ratios.iloc[1], 2))

# %% [markdown]
# ```{glue:figure} bank-steps
# :name: fig-bank-steps
# :width: 520px
# :alt: The bank's value at risk and its interval alone, pooled and with a scenario, beside the truth.
#
# **{glue:text}`narrows` the interval.** The pooled one spans a factor of {glue:text}`pooled_ratio`, and the last
# a factor of {glue:text}`informed_ratio`. {glue:text}`held` the truth.
# ```
#
# The scenario, of {glue:text}`scenario` once a century, moves the estimate {glue:text}`towards` the
# truth, to {glue:text}`informed`. Even good experts leave an error. They fix one point of the tail, and not
# how steeply it climbs beyond.
#
# One history is an anecdote. The {doc}`manual </manual/evidence>` measures the errors, and
# how often the intervals hold the truth, over many banks.
#
# ## Correlation by horizon
#
# External fraud and execution errors share shocks, though the fit was not told so. Can it find their
# correlation? We take the numbers of losses, since with tails this heavy the amounts have next to none.

# %%
pair = ["Execution errors", "External fraud"]


def correlation(fit: op.Fit, T: float) -> pd.Series:
    table = fit.correlation(window=T, of="counts")
    return table.set_index(["first", "second"]).loc[tuple(pair)]


# %% tags=["hide-input", "remove-output"]
windows = np.geomspace(1 / 365, 1, 9)
band = pd.DataFrame(correlation(pooled, T) for T in windows)
two = op.Model({k: types[k] for k in pair}, c=bank.model.c.loc[tuple(pair)])
exact = [two.counts().corr(T).iloc[0, 1] for T in windows]


def another(rng: np.random.Generator) -> pd.Series:
    """The yearly correlation from another ten years. One family is quicker, and as good."""
    events = bank.events(rng).query("category in @pair")
    return correlation(op.fit(events, start="2015", end="2024", family="lognormal"), 1)


many = run.size(quick=20, paper=200)
rngs = run.track("histories", run.rng("histories").spawn(many), many)
others = pd.DataFrame(map(another, rngs)).sort_values("corr")
holds = others.corr_low.le(exact[-1]) & others.corr_high.ge(exact[-1])
assert binom.cdf(holds.sum(), many, 0.95) > checks.FALSE_ALARM
assert binom.cdf(others.corr_low.le(0).sum(), many, 0.95) < checks.FALSE_ALARM  # not 0
assert band.corr_low.iloc[-1] < 0 < others.corr_low.median()  # as the text says

fig, (top, bottom) = plots.panels(2, height=4.8, narrow=True, sharey=True)
top.fill_between(windows, band.corr_low, band.corr_high, color=plots.LARGE, alpha=0.3, lw=0)
top.plot(windows, band["corr"], color=plots.SMALL)
top.plot(windows, exact, "--", color=plots.EXACT)
top.legend(["95% band", "estimate", "truth"], loc="upper left")
top.set(title="Our ten years", ylabel="correlation of counts")
plots.horizon_axis(top, ["day", "week", "month", "year"])
colors = np.where(holds, plots.LARGE, plots.PAPER)
bottom.vlines(range(many), others.corr_low, others.corr_high, colors, lw=run.size(3, 0.8))
bottom.plot(range(many), others["corr"], "o", color=plots.SMALL, ms=run.size(4, 1.5))
bottom.axhline(exact[-1], ls="--", color=plots.EXACT)
bottom.set(title=f"{many} other histories, at one year", xticks=[])
bottom.set_xlabel("histories, in order of estimate")
page.figure("bank-correlation", fig)

held = f"all {many}" if holds.all() else f"{holds.sum()} of {many}"
page.quote(histories_held=held, histories_above=int((others["corr"] > exact[-1]).sum()))

# %% [markdown]
# ```{glue:figure} bank-correlation
# :name: fig-bank-correlation
# :width: 520px
# :alt: The fitted correlation against the window, and yearly intervals from many histories, beside the truth.
#
# **Ten years fix a yearly correlation only roughly.** Among other histories of the same bank, the band
# holds the truth in {glue:text}`histories_held`. But the estimate leans high: it is above the truth in {glue:text}`histories_above`.
# ```
#
# So the fit can usually tell that there is a link, but not how strong it is. Our own ten years were unlucky, and leave even the link in doubt.
# {doc}`Chapter 8 </chapters/08_what_ten_years_can_tell>` explains why the bands are so wide.
#
# ## A real record, and what came next
#
# Banks do not publish their losses. The nearest public thing is the US government's list of breaches of
# health data, whose "amounts" are numbers of people. Our copy runs from {glue:text}`first_breach` to
# {glue:text}`last_breach`, and its largest breach touched {glue:text}`largest_breach` million people.
#
# We fit it twice: from the data alone, and with the scenario of about ten times that, 50 million, once a century. **That is our
# illustration, and no expert's opinion.**
#
# Two far larger breaches did come within ten years. In February 2015 the insurer Anthem disclosed one of 78.8 million people, which
# reached the list only in March {cite:p}`defensorum2018`. In 2024 one at Change Healthcare touched 192.7 million, by the count that
# the company gave in 2025 {cite:p}`hipaaguide2025`. What chance did each fit give to breaches so large?

# %% tags=["hide-input"]
breaches = op.fit(op.read_losses(report.BREACHES))
told = breaches.assuming(scenarios=[op.Scenario(loss=50e6, years=100)])
came = pd.Series({"Anthem": 78.8e6, "Change Healthcare": 192.7e6})

chances = {}
for name, fit in {"The data": breaches, "+ the scenario": told}.items():
    rates = []  # by draw: the yearly number of breaches above each size
    for rng in run.rng("next").spawn(draws // 2):
        parts = fit.draw(rng).categories.values()
        rates.append(sum(x.frequency.rate * x.severity.sf(came) for x in parts))
    chances[name] = np.mean(-np.expm1(-10 * np.array(rates)), axis=0)
chances = pd.DataFrame(chances, came.index).T
assert chances.max(axis=None) < 0.15  # so both thought them unlikely, as the text says
assert (chances.iloc[1] < chances.iloc[0]).all()

record = breaches.events
page.quote(first_breach=f"{breaches.start:%B %Y}", last_breach=f"{breaches.end:%B %Y}")
page.quote(largest_breach=(record["amount"].max() / 1e6, ".1f"))
page.quote(hacks=(record["category"].str.startswith("Hacking").mean(), ".0%"))
page.Table(chances.rename_axis("Chance in ten years"), digits=".0%")

# %% [markdown]
# **Both fits thought such breaches unlikely, and the scenario made them seem rarer still.** Two events that we picked afterwards are weak evidence
# against a fit. But both were hacks, which are just {glue:text}`hacks` of the file. Neither a record nor a scenario that agrees with it
# allows for a kind of loss that is only beginning.
#
# (your-own-file)=
# ## Your own file
#
# `oprisk report` fits a file and tests the fit. This section runs it on the breaches, or on a file of yours. The {doc}`guide </manual/guide>` says how to prepare one.
#
# ```bash
# oprisk run 07 -p file losses.csv
# ```

# %% tags=["hide-input"]
options = {"date": date, "category": category, "amount": amount, "event": event}
options |= {"recovery": recovery, "no_category": no_category, "dayfirst": dayfirst}
options |= {"decimal": decimal, "currency": currency, "encoding": encoding, "sheet": sheet}
options |= {"unit": unit, "start": start, "end": end, "threshold": threshold}
options |= {"exposure": exposure, "rate_level": rate_level, "family": family}
options |= {"no_pooling": no_pooling, "no_prior": no_prior, "seed": seed, "scale": scale}
options |= {"level": level, "window": window, "scenarios": scenarios, "max_loss": max_loss}
options |= {"inflation": inflation, "ignore": ignore, "event_rows": event_rows}
options |= {"tail_from": tail_from}

result = report.make(file or report.BREACHES, export, **options)  # as `oprisk report` does

# %% tags=["hide-input", "remove-output"]
given = result.fit.assumptions
fits = {"The data": result.fit.assuming(scenarios=[], max_loss=None)}
if given["scenarios"]:
    fits["+ scenarios"] = result.fit.assuming(max_loss=None)
if given["max_loss"]:
    fits["+ cap"] = result.fit

many = 2000 if scale == "paper" else None
real = {k: x.capital(level, window, seed, draws=many).iloc[-1] for k, x in fits.items()}
real, money = pd.DataFrame(real).T, result.money
first, last = real.iloc[0], real.iloc[-1]

fig, ax = plots.panels(height=1 + 0.4 * len(real), narrow=True)
if (real.var_low > 0).all():
    draw_ranges(ax, real[ENDS] * money.scale, plots.SMALL)
    if result.worst > 0:
        mark(ax, result.worst * money.scale, "worst on record", plots.MUTED)
    drawable = money.currency and money.currency.isascii()
    ax.set_xlabel(
        f"value at risk ({money.currency})" if drawable else "value at risk",
        parse_math=False,
    )
    plots.compact(ax.xaxis)
else:
    ax.set_axis_off()
    ax.set_title("The interval reaches 0, which a logarithmic axis cannot show.")
page.figure("real-steps", fig)

says = f"By the data alone, the {100 * level:g}% value at risk is {money(first['var'], 2)}"
detail = f"Its interval runs from {money.span(first.var_low, first.var_high)}."
if len(real) > 1:
    says += f"; with what we assume, it is {money(last['var'], 2)}"
    detail = (
        f"The first interval runs from {money.span(first.var_low, first.var_high)}, "
        f"and the last from {money.span(last.var_low, last.var_high)}."
    )
span = "year" if window == 1 else f"period of {window:g} years"
detail += f" These are totals for one {span}."
if result.worst > 0:
    detail += f" The worst on record is {money(result.worst, 2)}."
if not file and last.var_high > 1e9:
    detail += " The top is far more than all the people in the country: a fit knows no such limit, unless it is given a cap."
page.quote(real_says=f"{says}.", real_detail=detail, real_events=len(result.fit.events))
page.quote(**{f"real_{name}": last[name] for name in ENDS})
page.quote(verdict=result.verdict, advice=result.advice)

# %% [markdown]
# ```{glue:figure} real-steps
# :name: fig-real-steps
# :width: 520px
# :alt: The value at risk of the real file and its interval, by the data alone and with each assumption.
#
# **{glue:text}`real_says`** {glue:text}`real_detail`
# ```
#
# The report's tests see only the file. It concludes:
#
# > **{glue:text}`verdict`** {glue:text}`advice`

# %% mystnb={"code_prompt_show": "Show its warnings, the weightiest first", "code_prompt_hide": "Hide the warnings"} tags=["hide-cell"]
page.Table(
    result.warnings.to_frame("Amounts with no unit are as typed in the file"), index=False
)

# %% [markdown]
# (wrong-scenario)=
# ## What to take away
#
# - **Never quote capital without its interval.** With heavy tails, ten years of losses leave it
#   uncertain by a factor, not by a percentage.
# - **Pool the categories, and know the price.** Otherwise the one that you know least about can set
#   the figure. But if a quiet decade hides one heavy tail, pooling makes that tail look ordinary.
# - **Bring scenarios, with honest doubt.** They speak where the record is silent, and can narrow the
#   interval even when they are wrong, as the first exercise shows. Report the answer with and without them.
#
# ## Exercises
#
# **1.** Our experts were right. Suppose instead that they name a loss three times too small, or three times
# too large. How far does the imaginary bank's capital move? Does it help if they admit to a factor of
# 5 instead of 2?
#
# <details class="fold"><summary>Show the solution</summary>
#
# Confident experts pull capital their way, and if they name too small a loss they narrow the interval round a wrong figure. Admitting
# more doubt lets the record count for more, and the interval regains the truth. The estimate stays low, since this
# quiet record errs the same way.

# %%
wrong = {}
for name, error in [("Too small", 1 / 3), ("Too large", 3)]:
    for factor in (2, 5):
        guess = op.Scenario(error * L, years=100, factor=factor)
        table = pooled.assuming(scenarios=[guess]).capital(rng=seed, draws=draws)
        wrong[f"{name}, factor {factor}"] = table.loc["Total"]
missed = sum(not x.var_low <= truth <= x.var_high for x in wrong.values())
assert wrong["Too small, factor 5"].var_high > truth
print(f"The truth is {millions(truth)}. Intervals that miss it: {missed} of 4.")
as_table(wrong)

# %% [markdown]
# </details>
#
# **2, for a class.** Fit the imaginary bank with thresholds of 50,000 and 100,000. What happens to capital and its interval? Then fit it with
# no threshold given, read `fit.adjustments`, and explain its `var_without`, the capital if the fit had not found the threshold.
