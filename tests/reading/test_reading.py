"""Loss files as people save them give the same events as a clean one."""

import datetime as dt
from decimal import Decimal
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from oprisk_lib._reading import read_losses, sources

CLEAN = """Date,Category,Amount
2021-01-15,Fraude société,1234.5
2021-02-03,Schäden,250000
2022-11-28,Fraude société,17.25
"""
EVENTS = [
    (pd.Timestamp("2021-01-15"), "Fraude société", 1234.5),
    (pd.Timestamp("2021-02-03"), "Schäden", 250000.0),
    (pd.Timestamp("2022-11-28"), "Fraude société", 17.25),
]


def rows(frame):
    return list(frame.itertuples(index=False, name=None))


def dated(dates, **options):
    amounts = np.arange(1, len(dates) + 1)
    return read_losses(pd.DataFrame({"date": dates, "amount": amounts}), **options)


def priced(amounts, header="amount", **options):
    return read_losses(pd.DataFrame({"date": "2021-01-15", header: amounts}), **options)


def left_out(losses):
    return rows(losses.skipped[["line", "reason"]])


def noted(losses, words):
    return any(words in note for note in losses.notes)


def test_clean_file(read):
    losses = read(CLEAN)
    assert rows(losses.events) == EVENTS
    assert list(losses.events) == ["date", "category", "amount"]
    assert list(losses.skipped) == ["line", "reason", "amount"]
    assert losses.skipped.empty
    assert losses.columns == {"date": "Date", "category": "Category", "amount": "Amount"}
    assert (losses.notes, losses.resolution, losses.currency) == ((), "day", None)
    assert losses.name == "losses.csv"


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(read, encoding):
    losses = read(CLEAN, encoding)
    assert rows(losses.events) == EVENTS
    assert noted(losses, "cp1252") == (encoding == "cp1252")


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "|"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", ",,\n") + ",,,,\n\n",
        "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
        "Losses, by event\nPrinted,2023-01-20,page,1\n\n" + CLEAN,
        CLEAN.replace("Date,Category,Amount", "Buchungsdatum,Kategorie,Betrag"),
        CLEAN.replace("Date,Category,Amount", "lossDate,EVENT_TYPE, gross  loss"),
        CLEAN.partition("\n")[2],
    ],
)
def test_layouts(read, content):
    losses = read(content)
    assert rows(losses.events) == EVENTS
    assert losses.skipped.empty


def test_each_row_left_out_has_its_physical_line(read):
    losses = read(
        "Loss register\n\n"
        "Date,Type,Amount,Description\n"
        '2021-01-15,Fraud,100,"two\nlines"\n'
        "2021-01-16,Fraud,,\n"
        "\n"
        "2021-01-17,Fraud,0,\n"
        "2021-01-18,Fraud,(50),\n"
        "2021-01-19,Fraud,tbc,\n"
        ",Fraud,5,\n"
        "2021-02-30,Fraud,5,\n"
        "Date,Type,Amount,Description\n"
        "2021-03-01,Total outage,7,\n"
        "2021-03-02,Fraud,1,000,x\n"
        "2021-03-31,Fraud total,107,\n"
        "Total 2021,,107,\n"
        ",,107,Grand total\n\n"
    )
    assert list(losses.events.amount) == [100, 7]
    assert left_out(losses) == [
        (6, "blank amount"),
        (7, "blank row"),
        (8, "zero amount"),
        (9, "negative amount: '(50)'"),
        (10, "amount is not a number: 'tbc'"),
        (11, "no date"),
        (12, "unreadable date: '2021-02-30'"),
        (13, "repeated header"),
        (15, "more cells than the header"),
        (16, "total row"),
        (17, "total row"),
        (18, "total row"),
    ]


@pytest.mark.parametrize(
    ("spelling", "meant"),
    [
        *[
            (spelling, "2021-03-28")
            for spelling in [
                *["2021/3/28", "28.03.2021", "3/28/2021", "28-Mar-21", "March 28th, 2021"],
                *["Sunday, 28 March 2021", "28. März 2021", "28 de marzo de 2021", "28MAR2021"],
                *["2021年3月28日", "20210328", 20210328, "28032021", 3282021, 44283, "44283.0"],
                *[dt.date(2021, 3, 28), "'2021-03-28"],
            ]
        ],
        ("3/28/2021 7:15 PM", "2021-03-28 19:15"),
        ("3/28/2021 12:05 AM", "2021-03-28 00:05"),
        ("28.03.2021 19:15:30", "2021-03-28 19:15:30"),
        ("2021-03-28T23:30:00-05:00", "2021-03-28 23:30"),
        ("2021-03-28 23:30:00 UTC", "2021-03-28 23:30"),
        ("Sun Mar 28 19:15:00 2021", "2021-03-28 19:15"),
        ("28MAR2021:19:15:00", "2021-03-28 19:15"),
        ("20210328191500", "2021-03-28 19:15"),
        ("20210328T191500Z", "2021-03-28 19:15"),
        ("2021-03-28T19:15:00.250Z", "2021-03-28 19:15:00.25"),
        (44283.75, "2021-03-28 18:00"),
        (pd.Timestamp("2021-03-28 23:30", tz="Asia/Tokyo"), "2021-03-28 23:30"),
    ],
)
def test_date_spellings(spelling, meant):
    losses = dated([spelling])
    assert (losses.events.date[0], losses.resolution) == (pd.Timestamp(meant), "day")


@pytest.mark.parametrize("spelling", ["2021-03", "03/2021", "Mar-21", "March 2021", 202103])
def test_year_and_month_only(spelling):
    losses = dated([spelling])
    assert (losses.events.date[0], losses.resolution) == (pd.Timestamp("2021-03-01"), "month")


def test_other_coarse_dates(read):
    assert dated([2019, 2020]).resolution == "year"
    assert dated(["2020Q1", "2020 Q2", "Q3 2020", "2020-Q4"]).resolution == "quarter"
    month_ends = dated(pd.date_range("2020-01-31", periods=14, freq="ME"))
    assert month_ends.resolution == "month"
    assert list(month_ends.events.date) == list(pd.date_range("2020-01", periods=14, freq="MS"))
    split = read("Year,Month,Loss\n2020,11,5\n2021,Feb,6\n")
    assert list(split.events.date.astype(str)) == ["2020-11-01", "2021-02-01"]
    assert split.resolution == "month"
    one_coarse = dated([*(f"2020-05-{day}" for day in range(10, 20)), "2020-06"])
    assert one_coarse.resolution == "day"
    assert noted(one_coarse, "day is missing from 1 date")


def test_financial_years_are_not_months():
    losses = dated(["2009/10", "2010/11", "2019/20"])
    assert (list(losses.events.date.dt.year), losses.resolution) == ([2009, 2010, 2019], "year")
    assert dated(["2009/10", "2010/11", "2010/12"]).resolution == "month"


def test_day_and_month_order_is_never_guessed():
    with pytest.raises(ValueError, match="'01/02/2021' on line 2 .*--dayfirst"):
        dated(["03/03/2021", "01/02/2021"])
    assert dated(["01/02/2021"], dayfirst=True).events.date[0].month == 2
    assert dated(["01/02/2021"], dayfirst=False).events.date[0].month == 1
    assert dated(["01/02/2021", "13/02/2021"]).events.date[0].month == 2
    with pytest.raises(ValueError, match="line 1 .* day first but .*line 2 .* month first"):
        dated(["13/02/2021", "02/13/2021"])
    with pytest.raises(ValueError, match="can only be read day first"):
        dated(["01/02/2021", "13/02/2021"], dayfirst=False)
    with pytest.raises(ValueError, match="may begin or end with the year"):
        dated(["21-01-15", "21-06-02", "22-03-28"])


def test_placeholder_dates():
    losses = dated(["2021-01-15", "1900-01-01", "1970-01-01", "9999-12-31", "2021-05-02"])
    assert list(losses.events.amount) == [1, 5]
    assert list(losses.skipped.line) == [2, 3, 4]
    assert losses.skipped.reason.str.startswith("placeholder date").all()
    assert noted(losses, "3 rows with amounts of 9")
    assert len(dated(["1969-08-04", "1970-01-01", "1970-03-09"]).events) == 3


SPARSE = [1903, 1907, 1908, 1912, 1913, 1917, 1921]


@pytest.mark.parametrize(
    "dates",
    [
        [1900, *SPARSE],
        [1900, 1901, 1904, 1906, 1909, 1910],
        [1961, 1964, 1967, 1970, 1974, 1976],
        [f"{year}-01-01" for year in [1900, *SPARSE]],
        ["1900", *(f"{year}-05-17" for year in SPARSE)],
    ],
)
def test_a_stock_year_is_real_in_a_sparse_record(dates):
    assert left_out(dated(dates)) == []


@pytest.mark.parametrize(
    ("stock", "others"),
    [
        ([1900] * 9, SPARSE),
        ([1970], [1973, 1974, 1975] * 12),
        ([1900], [1921, 2019, 2020, 2021]),
        (["1900-01-01"], [f"{year}-05-17" for year in SPARSE]),
    ],
    ids=["a heap", "a dense record", "a mistyped year", "exact days"],
)
def test_a_stock_year_that_stands_apart_is_a_placeholder(stock, others):
    reasons = dated(stock + others).skipped.reason
    assert list(reasons) == [f"placeholder date: '{date}'" for date in stock]


def test_heaps_and_stragglers_are_kept_and_noted():
    spread = list(pd.date_range("2018-01-03", periods=200, freq="5D"))
    assert dated(spread).notes == ()
    heaped = dated(spread + [pd.Timestamp("2019-01-01")] * 12)
    assert len(heaped.events) == 212
    assert noted(heaped, "12 losses are dated 1 January")
    assert noted(dated([*spread, pd.Timestamp("2091-04-02")]), "2091-04-02 on line 201")


@pytest.mark.parametrize(
    ("spelling", "value", "currency"),
    [
        ("1,234,567.5", 1234567.5, None),
        ("1.234.567,5", 1234567.5, None),
        ("1\u202f234,5 €", 1234.5, "EUR"),
        ("CHF 1’234.–", 1234, "CHF"),
        ("Fr.120", 120, "Fr"),
        ("₹12,34,567", 1234567, "INR"),
        ("$1,234", 1234, "$"),
        ("$12.50 USD", 12.5, "USD"),
        ("1.5E+06", 1.5e6, None),
        ("0.125", 0.125, None),
        ("１２３４．５", 1234.5, None),
        ("1234.5678901234567", 1234.5678901234567, None),
        (1.234, 1.234, None),
        (Decimal("1.234"), 1.234, None),
    ],
)
def test_amount_spellings(spelling, value, currency):
    losses = priced([spelling])
    assert (losses.events.amount[0], losses.currency) == (value, currency)


@pytest.mark.parametrize(
    "spelling",
    ["-5", "5-", "−5", "($5)", "-$5", "5%", "5²", "5-10", "<5", "1,2,3", "inf", np.inf],
)
def test_amounts_that_are_not_losses(spelling):
    losses = priced(["7", spelling])
    assert (list(losses.events.amount), list(losses.skipped.line)) == ([7], [2])


def test_losses_booked_as_negative_numbers_are_pointed_out():
    assert noted(priced([-5, -7, 2]), "Most amounts are negative")
    assert not noted(priced([5, 7, -2]), "negative")


def test_decimal_mark_is_never_guessed():
    with pytest.raises(ValueError, match="'1.234' on line 2 .*--decimal"):
        priced(["500", "1.234"])
    assert priced(["1.234"], decimal=",").events.amount[0] == 1234
    assert priced(["1.234"], decimal=".").events.amount[0] == 1.234
    assert list(priced(["1.234", "2,5"]).events.amount) == [1234, 2.5]
    with pytest.raises(ValueError, match="decimal point but .* decimal comma"):
        priced(["1.5", "2,5"])


def test_currencies_are_never_mixed(read):
    with pytest.raises(ValueError, match=r"'EUR' \(line 1\), 'GBP' \(line 2\).*--currency"):
        priced(["€5", "£6", "7"])
    euros = priced(["€5", "£6", "7", "8 EUR"], currency="eur")
    assert (list(euros.events.amount), euros.currency) == ([5, 8], "EUR")
    assert left_out(euros) == [(2, "other currency: 'GBP'"), (3, "no currency")]
    with pytest.raises(ValueError, match="mixed"):
        priced(["5", "$6"], header="Loss (EUR)")
    with pytest.raises(ValueError, match="mixed"):
        priced(["CAD 5", "$6"])
    assert priced(["USD 5", "$6"]).currency == "USD"

    content = "date,amount,ccy\n2021-01-15,5,EUR\n2021-01-16,6,usd\n"
    with pytest.raises(ValueError, match="mixed"):
        read(content)
    with pytest.raises(ValueError, match="no amount is in 'CHF'"):
        read(content, currency="CHF")
    assert list(read(content, currency="USD").events.amount) == [6]
    converted = read(content.replace("amount", "amount_eur"))
    assert (len(converted.events), converted.currency) == (2, "EUR")
    assert noted(converted, "names other currencies")


def test_categories(read):
    labels = ["FRAUD", " Fraud", "Fraud ", "", "NA", "=1+1", "<b>x</b>"]
    content = "date,type,amount\n" + "".join(
        f"2021-01-15,{x},{n}\n" for n, x in enumerate(labels, 1)
    )
    losses = read(content)
    assert list(losses.events.category) == ["Fraud"] * 3 + ["Unclassified", *labels[4:]]
    assert noted(losses, "'FRAUD' = 'Fraud'")
    for pooled in (read(content, category=False), dated(["2021-01-15"])):
        assert set(pooled.events.category) == {"All losses"}
        assert pooled.columns["category"] is None


@pytest.mark.parametrize("mark", ["-", " – ", "---", "?", ".", "N/A", "#N/A", "NULL", "(blank)"])
def test_a_mark_for_no_category_is_a_blank(read, mark):
    losses = read(f"date,type,amount\n2021-01-15,A-,5\n2021-01-16,{mark},6\n2021-01-17,,7\n")
    assert list(losses.events.category) == ["A-", "Unclassified", "Unclassified"]
    assert losses.notes == ("'Unclassified' holds 2 rows with no category.",)


def test_duplicates_are_kept_and_sorting_is_stable(read):
    losses = read("date,amount\n2021-02-01,9\n2021-01-15,5\n2021-01-15,3\n2021-01-15,5\n")
    assert list(losses.events.amount) == [5, 3, 5, 9]
    assert noted(losses, "earlier row (line 5)")


def test_codes_are_not_taken_for_amounts_or_currencies(read):
    losses = read("Loss date,Loss type,Country,Loss\n2021-01-15,1,FR,5\n2021-01-16,2,KR,6\n")
    assert losses.columns == {"date": "Loss date", "category": "Loss type", "amount": "Loss"}
    assert (list(losses.events.category), losses.currency) == (["1", "2"], None)


def test_shipped_breach_list():
    losses = read_losses(Path(__file__).parents[2] / "data" / "hhs_breaches.csv")
    assert (len(losses.events), len(losses.skipped)) == (1151, 0)
    assert (losses.events.amount.min(), losses.events.amount.sum()) == (500, 41_181_144)


def test_ambiguous_columns_are_listed_together(read):
    content = "ID,Occurred,Booked,Type,Cause,Gross,Net\n1,2021-01-15,2021-02-20,a,b,9,8\n"
    with pytest.raises(ValueError, match="^losses.csv: ") as error:
        read(content)
    for part in ("'Occurred', 'Booked'", "'Gross', 'Net'", "'Type', 'Cause'", "--no-category"):
        assert part in str(error.value)
    losses = read(content, date=" booked", category="CAUSE", amount="Net")
    assert rows(losses.events) == [(pd.Timestamp("2021-02-20"), "b", 8)]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "no rows"),
        ("date,amount\n", {}, "no rows under the header"),
        ("Dear all\nplease find attached\n", {}, "no table"),
        ("date amount\n2021-01-15 5\n", {}, "separated by commas"),
        ("amount\n5\n6\n", {}, "no date column"),
        (b"%PDF-1.7\n", {}, "neither text"),
        (b"PK\x03\x04broken", {}, "not a readable xlsx"),
        ("date,amount\n2021-01-15,-5\n", {}, "line 2, negative amount"),
        ('date,amount,note\n2021-01-15,5,"a\n2021-01-16,6,b\n', {}, "line 2 has a quotation"),
        ("date,amount\n2021-01-15,1,000\n2021-01-16,2,000\n", {}, "lines 2, 3 have more cells"),
        ("date,amount,amount\n2021-01-15,5,6\n", {}, r"'amount \(column 3\)'"),
        (CLEAN, {"amount": "Gross"}, "none of the columns: 'Date', 'Category', 'Amount'"),
        (CLEAN, {"amount": "Date", "date": "Date"}, "different columns"),
        (CLEAN, {"decimal": ";"}, "--decimal"),
        (CLEAN, {"encoding": 1252}, "encoding must be text or None, not 1252"),
        (CLEAN, {"category": True}, "category must be text or None, not True"),
        (CLEAN, {"encoding": "klingon"}, "--encoding"),
        (CLEAN, {"encoding": "utf-16"}, "not valid utf-16"),
        (CLEAN.encode("cp1252"), {"encoding": "utf-8"}, "line 2 is not valid utf-8"),
        (CLEAN.encode() + b"2023-01-15,\xe9,5\n", {}, "line 5 is not valid utf-8"),
        ("date,amount\nsoon,5\n", {}, "line 2, unreadable date: 'soon'"),
        (CLEAN, {"sheet": "Data"}, "not a workbook"),
    ],
)
def test_refusals_name_the_cause_in_one_line(read, content, options, message):
    with pytest.raises(ValueError, match=message) as error:
        read(content, **options)
    assert "\n" not in str(error.value)


def test_missing_file_is_named_without_its_folder(tmp_path):
    with pytest.raises(ValueError, match="^absent.csv: no such file$"):
        read_losses(tmp_path / "absent.csv")


def test_data_frame_with_date_index_and_gaps():
    index = pd.DatetimeIndex(["2021-01-15", None, "2021-01-17"])
    frame = pd.DataFrame({"type": [1, 2, None], "loss": pd.array([5, 6, None])}, index=index)
    losses = read_losses(frame)
    assert rows(losses.events) == [(pd.Timestamp("2021-01-15"), "1", 5)]
    assert left_out(losses) == [(2, "no date"), (3, "blank amount")]


def test_workbook_rows_keep_their_numbers(workbook):
    table = [["Date", "Category", "Amount"], *EVENTS[:2], [], EVENTS[2], ["Total", None, 9]]
    path = workbook(Cover=[["Read me"]], Data=[[], [], *([None, *row] for row in table)], Empty=[])
    losses = read_losses(path)
    assert rows(losses.events) == EVENTS
    assert left_out(losses) == [(6, "blank row"), (8, "total row")]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["Cost", 75.5, 45000, 910], "no date column: the only column starts with 'Cost'"),
        (["Booked", dt.date(2021, 1, 15), dt.date(2021, 2, 3)], "no amount column"),
        (["date;amount", "2021-01-15;5"], "must each have a column of the sheet"),
    ],
)
def test_a_sheet_of_one_column_is_told_what_it_lacks(workbook, cells, message):
    with pytest.raises(ValueError, match=message) as error:
        read_losses(workbook(Data=[[cell] for cell in cells]))
    assert "commas" not in str(error.value)


def test_choice_of_sheet(workbook):
    header = ["Date", "Category", "Amount"]
    path = workbook(Old=[header, EVENTS[0]], New=[header, EVENTS[1]])
    with pytest.raises(ValueError, match="'Old', 'New' with sheet="):
        read_losses(path)
    assert rows(read_losses(path, sheet="new").events) == [EVENTS[1]]


def test_currency_formats_in_a_workbook_are_noted(workbook):
    path = workbook(Data=[["Date", "Category", "Amount"], *EVENTS])
    book = openpyxl.load_workbook(path)
    book.active["C2"].number_format = "#,##0 [$€-407]"
    book.active["C3"].number_format = '"£"#,##0'
    book.save(path)
    assert noted(read_losses(path), "formats for £, €")


@pytest.mark.parametrize(("limit", "value"), [("MAX_ROWS", 2), ("MAX_BYTES", 50), ("MAX_LINE", 9)])
def test_text_size_limits(read, monkeypatch, limit, value):
    monkeypatch.setattr(sources, limit, value)
    with pytest.raises(ValueError, match=f"limit of {value} "):
        read(CLEAN)
