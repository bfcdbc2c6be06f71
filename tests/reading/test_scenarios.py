"""Scenario files: read as kindly as loss files, but no row is ever skipped."""

import re

import pandas as pd
import pytest

from oprisk_lib._base.scenario import Scenario
from oprisk_lib._reading import read_losses, read_scenarios


@pytest.fixture
def scenarios(tmp_path):
    def scenarios(content, saved_as="utf-8", **options):
        (tmp_path / "views.csv").write_bytes(content.encode(saved_as))
        return read_scenarios(tmp_path / "views.csv", **options)

    return scenarios


@pytest.fixture
def bank():
    columns = {"Line": "Retail", "Peril": ["Clients' assets", "Fraud"], "Loss (EUR '000)": 5}
    frame = pd.DataFrame({"date": "2021-01-15", **columns})
    return lambda category="Peril": read_losses(frame, category=category)


@pytest.mark.parametrize(
    "content",
    [
        "loss,years\n2e8,100",
        "Large losses, next ten years\nloss,years\n2e8,100",
        "Workshop, May 2024\n\nDescription;Severity;Return period\nRogue, in 2;€200m;1 in 100\n\n",
        'Risk\tAmount\tOnce in (years)\tFactor\nwhole bank\t"200,000,000"\t100 years\tx2',
        "Event type,Loss (EUR m),Frequency a year,Year assessed\nall,200,0.01,2024",
        "Amounts in millions\nID,Loss type,Loss,Annual probability\n7,,200,1%",
        "impact|frequency|uncertainty\n0,2 Mrd. €|once every 100 years|",
        "Loss,Frequency\n20 crore,1-in-100",
        "Loss,Frequency (years)\nUSD 200 million,100",
        "Loss,Likelihood\n2亿元,2 in 200",
        "Loss,Frequency\n200m EUR,0.01 per year",
        "Loss,Probability (percent)\n2e8,1",
        "Loss,Frequency every year\n2e8,0.01",
        "Severity,Annual loss,Return period,Return period (months)\n2e8,2e6,100,1200",
    ],
)
@pytest.mark.parametrize("saved_as", ["utf-8", "utf-16"])
def test_forms(scenarios, content, saved_as):
    assert scenarios(content, saved_as) == [Scenario(2e8, 100)]


@pytest.mark.parametrize("title", ["Chances over 10 years", "Five-year view", "The next decade"])
def test_a_title_with_a_horizon_leaves_a_plain_probability_in_doubt(scenarios, title):
    with pytest.raises(ValueError, match=f"for one year, under the title '{title}'"):
        scenarios(f"{title}\nloss,probability\n5,10%\n")
    for header, cell in [("annual probability", "10%"), ("years", "10")]:
        assert scenarios(f"{title}\nloss,{header}\n5,{cell}\n") == [Scenario(5, 10)]
    assert scenarios("Workshop of 2024\nloss,probability\n5,10%\n") == [Scenario(5, 10)]


def under(**headers):
    """One scenario, of 5 once in 50 years with a factor of 3, under the given headers."""
    names = {"loss": "loss", "years": "years", "factor": "factor"} | headers
    return read_scenarios(pd.DataFrame([[5, "1 in 50", 3]], columns=list(names.values())))


@pytest.mark.parametrize(
    ("role", "header", "word"),
    [
        ("years", "10-year probability", "10"),
        ("years", "Five-year likelihood", "five"),
        ("years", "Monthly probability", "monthly"),
        ("years", "Quarterly frequency", "quarterly"),
        ("years", "Semi-annual frequency", "semi"),
        ("years", "Frequency per decade", "decade"),
        ("years", "Frequency per 1,000 years", "000"),
        ("years", "Probability per period", "period"),
        ("years", "Probability (‰)", "‰"),
        ("years", "Non-exceedance probability", "non"),
        ("years", "Return period (months)", "months"),
        ("years", "Years of data", "data"),
        ("loss", "Annual loss", "annual"),
        ("loss", "Loss per year", "year"),
        ("loss", "Aggregate loss (EUR m)", "aggregate"),
        ("loss", "TotalLoss", "total"),
        ("loss", "Average severity", "average"),
        ("loss", "Loss (% of income)", "%"),
        ("loss", "Loss at 99.9 (EUR m)", "99"),
        ("loss", "Log loss", "log"),
        ("factor", "90% confidence factor", "90"),
        ("factor", "Uncertainty (%)", "%"),
        ("factor", "Discount factor", "discount"),
    ],
)
def test_a_word_that_could_change_a_columns_meaning_is_refused(role, header, word):
    with pytest.raises(ValueError, match=f"column '{re.escape(header)}', as .*'{word}'.*; give "):
        under(**{role: header})


@pytest.mark.parametrize(
    ("role", "header"),
    [
        ("loss", "Estimated single loss amount (HK$)"),
        ("loss", "Worst-case financial impact per event"),
        ("loss", "Loss net of insurance, 2024 prices"),
        ("loss", "Schadensbetrag in €"),
        ("years", "Return period (1 in N years)"),
        ("years", "Annual exceedance probability"),
        ("years", "One-year probability of occurrence"),
        ("years", "Expected number of losses per year"),
        ("years", "Frequency (1/yr)"),
        ("years", "Wiederkehrperiode (Jahre)"),
        ("factor", "Uncertainty factor (95% confidence)"),
    ],
)
def test_harmless_words_in_a_header(role, header):
    assert under(**{role: header}) == [Scenario(5, 50, factor=3)]


@pytest.mark.parametrize(
    "unit", ["EUR '000s", "kEUR", "TEUR", "x1000", "in 1,000 EUR", "10^3 €", "tys. zł", "千円"]
)
def test_the_words_of_a_scale_are_understood(unit):
    assert under(loss=f"Loss ({unit})") == [Scenario(5000, 50, factor=3)]


def test_workbook_and_data_frame(workbook):
    rows = [["Category", "Loss", "Years", "Factor"], ["Fraud", 5e6, 20, 3], [None, 9e7, 1000, None]]
    meant = [Scenario(5e6, 20, "Fraud", 3), Scenario(9e7, 1000)]
    path = workbook(Losses=[["Date", "Loss"], ["2021-01-15", 5]], Views=rows)
    assert read_scenarios(path) == meant
    assert read_scenarios(pd.DataFrame(rows[1:], columns=rows[0])) == meant


@pytest.mark.parametrize(
    ("header", "cell"),
    [("loss", "200000"), ("loss", "€200m"), ("loss (EUR)", "2e8"), ("loss in millions", "200")],
)
def test_amounts_come_in_the_unit_of_the_losses(scenarios, bank, header, cell):
    assert scenarios(f"{header},years\n{cell},100", like=bank()) == [Scenario(200_000, 100)]


def test_categories_are_spelt_as_in_the_losses(scenarios, bank):
    def categories(content, like):
        return [scenario.category for scenario in scenarios(content, like=like)]

    content = "Cell,loss,years\nCLIENTS’ ASSETS,5,10\nBank-wide,6,10"
    assert categories(content, bank()) == ["Clients' assets", None]
    for content in (
        "category,loss,years\nretail/fraud,5,10",
        "line,peril,loss,years\nretail,fraud,5,10",
    ):
        assert categories(content, bank(["Line", "Peril"])) == ["Retail / Fraud"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("loss,years\n5,10\nlots,10", "line 3: 'loss' must be an amount.*'lots'"),
        ("loss,years\n5,10\n,10", "line 3: 'loss' must be"),
        ("loss,years\n(5m),10", "line 2: 'loss' must be"),
        ("loss,years\n-5,10", "line 2: 'loss' must be"),
        ("loss,years\n5m or more,10", "line 2: 'loss' must be"),
        ("loss,years\n5,0", "line 2: 'years' must be"),
        ("loss,years\n5,18 months", "line 2: 'years' must be.*'18 months'"),
        ("loss,probability\n5,5% in 10 years", "line 2: 'probability' must be"),
        ("loss,probability in years\n5,0.02", "line 2: 'probability in years' must be"),
        ("loss,frequency\n5,20", "line 2: 'frequency' must be"),
        ("loss,annual probability\n5,2", "line 2: 'annual probability' must be"),
        ("loss,years,factor\n5,10,0.5", "line 2: 'factor' must be 1 or more, got '0.5'"),
        ("loss,years\n5,000,10", "line 2 has more cells"),
        ("loss;years\n5,000;10", "--decimal"),
        ("loss,years\n$5m,10", r"'\$5m' on line 2 .* currencies \$, EUR"),
        ("loss (mil),years\n5,10", "cannot read the scale"),
        ("loss,years\n5 mil,10", "line 2: 'loss' must be"),
        ("type,loss,years\nFire,5,10", "line 2: the category 'Fire' .* 'Fraud'"),
        ("gross,net,years\n5,4,10", "the loss could be 'gross', 'net'"),
        ("loss,years\n", "no scenarios"),
        ("5,10\n", "no header"),
    ],
)
def test_refusals(scenarios, bank, content, message):
    with pytest.raises(ValueError, match=f"^views.csv: .*{message}"):
        scenarios(content, like=bank())


@pytest.mark.parametrize(
    ("field", "value"),
    [("loss", 0), ("loss", "2e8"), ("years", float("nan")), ("factor", 0.5), ("category", 3)],
)
def test_a_scenario_is_checked_when_made(field, value):
    with pytest.raises(ValueError, match=f"scenario's {field} must be .* got {value!r}"):
        Scenario(**{"loss": 1, "years": 1, field: value})
