"""The report runs to its end on banks of many kinds, those with nothing to warn of included."""

import re

import numpy as np
import pandas as pd
import pytest

from oprisk_lib._cli import main

DAYS = pd.date_range("2014", "2023-12-31")
SIZES = {
    "light": lambda rng, n: rng.gamma(3, 2000, n),
    "lognormal": lambda rng, n: rng.lognormal(8, 1.8, n),
    "heavy": lambda rng, n: 1000 * rng.pareto(1.1, n),
    "mixed": lambda rng, n: rng.lognormal(np.where(rng.random(n) < 0.05, 12, 8), 1),
    "rounded": lambda rng, n: [float(f"{x:.0e}") for x in rng.lognormal(8, 1.5, n)],
    "fees": lambda rng, n: np.where(rng.random(n) < 0.7, 500, rng.lognormal(8, 1, n)),
}
TOLD = ["--threshold", "0", "--start", "2014", "--end", "2023"]


def report_on(sizes, counts, options, folder):
    rng, n = np.random.default_rng([len(sizes), *counts]), sum(counts)
    names = np.repeat([*"abcd"[: len(counts)]], counts)
    years = np.arange(n) % 10  # as many losses in each, so that no trend arises by chance
    dates = DAYS[365 * years + rng.integers(365, size=n)]
    events = {"date": dates, "category": names, "amount": SIZES[sizes](rng, n)}
    pd.DataFrame(events).round({"amount": 2}).to_csv(file := folder / "losses.csv", index=False)
    assert main(["report", str(file), "--out", str(folder / "out"), *options]) == 0

    page = (folder / "out" / "report.html").read_text("utf-8")
    assert not re.search(r"\b(nan|inf|None[^.])\b", page.partition("<main>")[2])
    (summary,) = pd.read_csv(folder / "out" / "summary.csv").itertuples()
    assert summary.var_low <= summary.var <= summary.var_high < np.inf
    assert summary.var > summary.worst_on_record / 2
    return pd.read_csv(folder / "out" / "warnings.csv")


@pytest.mark.parametrize("counts", [[300], [120, 90]])
def test_a_clean_bank_gets_a_report_with_no_warning(counts, tmp_path):
    assert report_on("light", counts, TOLD, tmp_path).empty


@pytest.mark.parametrize(
    ("sizes", "counts", "options"),
    [
        ("light", [25], []),
        ("lognormal", [400], TOLD),
        ("lognormal", [200, 40, 3], ["--no-pooling", "--level", "0.9995"]),
        ("heavy", [300], ["--no-prior"]),
        ("heavy", [100, 60], ["--max-loss", "1e9"]),
        ("mixed", [500], []),
        ("mixed", [150, 100], ["--family", "gpd"]),
        ("rounded", [600], TOLD),
        ("rounded", [45, 20], ["--window", "2"]),
        ("fees", [250], []),
    ],
)
def test_any_other_gets_a_report_with_its_warnings_by_kind(sizes, counts, options, tmp_path):
    assert report_on(sizes, counts, options, tmp_path)["kind"].notna().all()
