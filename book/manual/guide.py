# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Guide: from a file to a forecast
#
# One command takes a file of losses to a report, which you open in a browser. Nothing leaves your
# machine.
#
# ```bash
# oprisk report data/imaginary_bank.csv --threshold 20000 --start 2015 --end 2024
# ```
#
# This guide takes the same steps in Python. Its example is the imaginary bank of chapter 7: ten
# years of simulated losses, in euros. To use your own, change the file, and the threshold, dates and
# categories below.
#
# ## Read the file
#
# You need a CSV file or a workbook with a row for each loss. Each row needs a date and an amount,
# and may have a category. Use the date on which the loss happened, if you have it, and not the date
# on which it was booked.

# %%
from textwrap import fill

import matplotlib.pyplot as plt
import oprisk_lib as op
import pandas as pd
from oprisk_lib.notebook import page, plots
from oprisk_lib.notebook.simulated_bank import REALISTIC

file = REALISTIC.file  # data/imaginary_bank.csv
losses = op.read_losses(file)
page.Table(losses.events.head(3).astype({"date": str}), digits=",.0f", index=False)

# %% [markdown]
# The reader finds the columns by itself. If several could serve, it stops and lists them, and you
# choose with `date=`, `amount=` or `category=`. It drops no row in silence: look at `losses.skipped`
# and `losses.notes` before you go on. [Loss files](loss-files.md) covers other layouts.
#
# ## Fit it
#
# Tell the fit what the file cannot. The *threshold* is the smallest loss that was collected, and
# `start` and `end` say when collection ran. Without them, the fit guesses and says so.

# %%
fit = op.fit(losses, threshold=20_000, start="2015", end="2024")

for warning in fit.warnings[:3]:
    print(fill(f"{warning.kind}: {warning}"), end="\n\n")

# %% [markdown]
# Read all the [warnings](warnings.md) first. Real records have gaps, changes of threshold and losses
# that are still to be reported. Where the fit corrects for one, `fit.adjustments` lists what it did,
# and what capital would be without it.
#
# If the business has grown, give its size by date as `exposure=`. If prices have risen, give
# `inflation=0.03` or a price index.
#
# ## Capital
#
# Capital here is the *value at risk*, `var`: the yearly total that is exceeded once in a thousand years. No
# record is that long, so each figure comes with a 95% interval.

# %%
ENDS = ["var", "var_low", "var_high"]
capital = fit.capital(level=0.999, window=1)
page.Table(capital[["expected_loss", *ENDS]] / 1e6, digits=2)  # in millions

# %% [markdown]
# The interval is wide because a few rare losses set the figure, and ten years hold little news of
# them. You can narrow it in two ways. A *scenario* is an expert's view of a loss that comes once in so
# many years. A *cap* is the largest loss that you think possible.
#
# Insurance changes the losses themselves. The policy below pays up to 50 million of each loss, after
# the first 5 million.

# %%
told = fit.assuming(scenarios=[op.Scenario(loss=40e6, years=100)])
tables = {
    "the data alone": capital,
    "with a scenario": told.capital(),
    "and a cap of 100m": told.assuming(max_loss=100e6).capital(),
    "scenario, insured": told.capital(deductible=5e6, limit=50e6),
}
totals = pd.DataFrame({name: x.loc["Total", ENDS] / 1e6 for name, x in tables.items()}).T

# %% mystnb={"image": {"alt": "Four intervals for capital, each narrower or lower than that from the data alone.", "width": "520px"}} tags=["hide-input"]
fig, ax = plots.panels(height=2.2, narrow=True)
ax.hlines(totals.index, totals["var_low"], totals["var_high"], plots.LARGE, lw=4)
ax.plot(totals["var"], totals.index, "o", color=plots.SMALL, ms=6)
ax.set(xscale="log", ylim=(3.5, -0.5), xlabel="capital in € million, with its interval")
plots.compact(ax.xaxis)
if file == REALISTIC.file:
    truth = op.loss_distribution(REALISTIC.model).value_at_risk(0.999) / 1e6
    ax.vlines(truth, -0.5, 2.5, plots.EXACT, lw=0.9, ls="--")  # before insurance
    ax.text(truth, -0.5, "truth", ha="center", va="bottom")
    assert totals.at["and a cap of 100m", "var_high"] < truth
    assert totals["var_high"].idxmax() == "the data alone"
    assert totals["var"].idxmin() == "scenario, insured"
plt.show()

# %% [markdown]
# **A wrong assumption can narrow the interval too.** This bank's losses have no cap, and with one the
# interval misses the true capital. So show capital with and without your assumptions.
#
# ## Correlations
#
# A correlation holds only for the window over which losses are added up. Ask for the one that you
# need, in years. Counts show a link more clearly than amounts do.

# %%
pair = "Execution errors", "External fraud"
windows = {"day": 1 / 365, "week": 7 / 365, "month": 1 / 12, "quarter": 1 / 4, "year": 1}

rows = {}
for name, window in windows.items():
    table = fit.correlation(window, of="counts").set_index(["first", "second"])
    rows[name] = table.loc[pair]
curve = pd.DataFrame(rows).T[["corr", "corr_low", "corr_high"]].astype(float)

# %% mystnb={"image": {"alt": "A correlation against the window, in a band that widens from the day to the year.", "width": "520px"}} tags=["hide-input"]
fig, ax = plots.panels(height=2.5, narrow=True)
x = [*windows.values()]
ax.fill_between(
    x, curve["corr_low"], curve["corr_high"], color=plots.LARGE, alpha=0.3, lw=0
)
ax.plot(x, curve["corr"], "o-", color=plots.SMALL)
ax.axhline(0, color=plots.EXACT, lw=0.7)
ax.set(title=" with ".join(pair), ylabel="correlation of counts")
plots.horizon_axis(ax, windows)
if file == REALISTIC.file:
    assert (curve["corr_high"] - curve["corr_low"]).is_monotonic_increasing
    assert curve.at["year", "corr_low"] < 0 < curve.at["year", "corr_high"]
plt.show()

# %% [markdown]
# **The longer the window, the less ten years can say.** A band that holds zero does not show that
# there is no link. The column `informative` is False where the record says next to nothing.
#
# `fit.correlation_matrix(window=1)` gives all pairs as a valid matrix. These are Pearson correlations
# of totals, which are what a sum of variances needs. Using them in a Gaussian copula is an
# approximation, whose error {ref}`chapter 6 <capital-table>` measures.
#
# If you have only monthly totals, `op.fit_totals("monthly.csv")` gives the same tables, though no
# capital.
#
# ## The next quarters
#
# Capital is a long-run figure. The forecast also asks whether the last few months were busy or quiet.

# %%
quarters = pd.DataFrame(
    [fit.forecast(window=1 / 4, ahead=n / 4).loc["Total"] for n in range(9)],
    index=pd.date_range("2025", periods=9, freq="QS"),
)

# %% mystnb={"image": {"alt": "Past quarters as dots, and then a band for the next nine.", "width": "520px"}} tags=["hide-input"]
past = fit.totals(window=1 / 4, of="counts").sum(axis=1)["2020":]
fig, ax = plots.panels(height=2.5, narrow=True)
low, high = quarters["count_low"], quarters["count_high"]
ax.fill_between(quarters.index, low, high, color=plots.LARGE, alpha=0.3, lw=0)
ax.plot(quarters["count"], color=plots.SMALL)
ax.plot(past, "o", color=plots.MUTED)
ax.set(ylabel="losses in the quarter", ylim=(0, None))
if file == REALISTIC.file:
    assert past.between(low.min(), high.max()).mean() > 0.8
    assert fit.frequency.at["Execution errors", "season"]
plt.show()

# %% [markdown]
# **The band should hold 95% of quarters.** The dots are past quarters, and the line is the median.
# It dips each spring because the fit found a season in execution errors. This bank has none, but chance can look like one.
#
# `fit.forecast` gives the same for amounts, and for each category.
#
# ## Check it, and keep it
#
# The [report](report.md) tests the fit against the record, and ends in a verdict. Do not set capital by
# a figure that it fails. [How well it works](evidence.md) lists the mistakes that no test of one
# record can catch.
#
# `op.save_model(fit.model, "model.json")` keeps the fitted [model](models.md), for exact answers and
# simulation later. The file holds no losses, and no intervals.
