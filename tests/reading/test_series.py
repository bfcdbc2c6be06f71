"""Files of exposure and of prices."""

import pytest

from oprisk_lib._reading import read_series


@pytest.fixture
def series(tmp_path):
    def read(name, *lines):
        (path := tmp_path / "values.csv").write_text("\n".join(lines), "utf-8")
        return read_series(name, path)

    return read


def test_exposure(series):
    found = series("exposure", "Year;Income", "2011;0", "", "2010;0,01", "2012;7000")
    assert found.rename(lambda day: day.year).to_dict() == {2010: 0.01, 2011: 0, 2012: 7000}
    for row in ("2013;-1", "2013;", "soon;4"):
        with pytest.raises(ValueError, match="exposure cannot use line 4 of values.csv"):
            series("exposure", "Year;Income", "2011;3", "2012;4", row)


def test_units_totals_and_remarks_are_passed_over(series):
    lines = "Year,Staff", ",people", "2011,3", "2012,4", "Total,7", "Source: annual reports"
    assert series("exposure", *lines).tolist() == [3, 4]


@pytest.mark.parametrize(
    ("name", "header", "used"),
    [
        ("inflation", "Date,Index,", "Index"),
        ("inflation", "DATE,CPIAUCSL,", "CPIAUCSL"),
        ("inflation", "Year,Inflation,", "Inflation"),
        ("inflation", "Year,Price index,Rate", "Price index"),
        ("inflation", "Year,Value,CPI (% change)", "Value"),
        ("inflation", "Year,Deflator,Cost", "Deflator"),
        ("exposure", "Year,Branches,Growth", "Branches"),
        ("exposure", "Year,Staff,Losses", "Staff"),
        ("exposure", "Year,Corporate income,Branches", "Corporate income"),
    ],
)
def test_the_header_chooses_the_column(series, name, header, used):
    other = "" if header.endswith(",") else "1.5"
    found = series(name, header, *(f"201{n},10{n},{other}" for n in range(3)))
    assert (found.name, found.tolist()) == (used, [100, 101, 102])


@pytest.mark.parametrize(
    ("name", "header", "values", "message"),
    [
        ("inflation", "Inflation rate (%)", "2.0 2.1 2.2", "rate \\(%\\)' seems to hold rates"),
        ("inflation", "Inflation", "2.0 -0.1 2.2", "'Inflation' seems to hold rates"),
        ("inflation", "CPI", "2.0% 2.1% 2.2%", "'CPI' seems to hold rates"),
        ("inflation", "CPI", "1.0 2.1 1.5", "'CPI' of values.csv: it rises and falls"),
        ("inflation", "Index one,Index two", "100,5 103,6 104,7", "could be .*'Index two'$"),
        ("exposure", "Growth", "0.02 0.03 0.01", "'Growth' seems to hold rates.*staff or income"),
        ("exposure", "Branches,Losses", "10,5 30,6 20,7", "could be 'Branches', 'Losses'"),
    ],
)
def test_a_column_in_doubt_is_refused_by_name(series, name, header, values, message):
    rows = (f"201{n},{x}" for n, x in enumerate(values.split()))
    with pytest.raises(ValueError, match=message):
        series(name, f"Year,{header}", *rows)
