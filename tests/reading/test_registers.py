"""A bank's own columns, periods longer than a month, and the money that is left out."""

import numpy as np
import pandas as pd
import pytest

from oprisk_lib._reading import read_losses, settle_resolution

LEDGER = """Event ID,Booked,Line,Type,Gross,Recovered
E-101,2021-03-01,Retail,Fraud,400,
E-102,2021-02-10,Markets,Errors,0.3,
e-101,2021-01-15,Retail,Fraud,1000,100
E-101,2021-06-01,Retail,Errors,-150,
E-102,2021-02-11,Markets,Errors,-0.1,
E-102,2021-02-12,Markets,Errors,-0.2,
E-101,,,,50,
E-101,2021-09-01,,,,200
n/a,2021-04-01,retail,Errors,70,-
n/a,2021-04-02,Retail,Errors,80,80
"""
COLUMNS = {"date": "Booked", "amount": "Gross", "category": ["Line", "Type"]}


def note(losses, words):
    [found] = [note for note in losses.notes if words in note]
    return found


def table(dates, amounts=None, **columns):
    amounts = np.arange(len(dates)) + 100.0 if amounts is None else amounts
    return read_losses(pd.DataFrame({"date": dates, "amount": amounts, **columns}))


def days(n):
    return list(pd.date_range("2015-01-03", periods=n, freq="9D").astype(str))


def test_rows_of_one_event_are_one_loss(read):
    losses = read(LEDGER, event="event id", **COLUMNS)
    assert losses.events.astype({"date": str}).values.tolist() == [
        ["2021-01-15", "Retail / Fraud", 1300],
        ["2021-04-01", "Retail / Errors", 70],
        ["2021-04-02", "Retail / Errors", 80],
    ]
    cancelled = losses.skipped[losses.skipped.reason == "event sums to zero or less"]
    assert list(cancelled.line) == [3, 6, 7]
    assert "by the earliest" in note(losses, "6 rows gave 3 events")
    assert "recovery= (--recovery)" in note(losses, "Amounts are gross")
    assert (losses.columns["category"], losses.columns["event"]) == ("Line / Type", "Event ID")


WHOLE = 100.0 * np.arange(1, 13)
SHARES = {"parts": [0.3, 0.5, 0.2], "repeats": [1, 1, 1], "running": [0.5, 0.8, 1]}


def register(rows, **options):
    events = [(f"E{n}", day, x) for n, (day, x) in enumerate(zip(days(12), WHOLE, strict=True))]
    table = [(ref, day, share * x, share * x / 10) for ref, day, x in events for share in rows]
    frame = pd.DataFrame(table, columns=["ref", "date", "amount", "back"])
    return read_losses(frame, event="ref", **options)


@pytest.mark.parametrize("order", [1, -1], ids=["oldest first", "newest first"])
@pytest.mark.parametrize("kind", SHARES)
def test_the_rows_of_an_event_are_what_the_user_says(kind, order):
    told = register(SHARES[kind][::order], event_rows=kind, recovery="back")
    assert told.events["amount"].to_numpy() == pytest.approx(0.9 * WHOLE)
    assert "off 780." in note(told, "net of") and "event rows" not in {x.kind for x in told.notes}

    doubts = [x for x in register(SHARES[kind][::order]).notes if x.kind == "event rows"]
    assert [f"--event-rows {kind}" in x and "give 7,800" in x for x in doubts] == [True] * (
        kind != "parts"
    )


def test_a_running_total_may_be_revised_down(read):
    rows = "A1,2020-01-15,50\nA1,2020-03-15,40\nA1,2020-02-15,70\nB2,2020-04-15,9\n"
    content = f"Claim,date,Paid to date\n{rows}"
    assert read(content, event="Claim", event_rows="running").events["amount"].tolist() == [40, 9]
    assert note(read(content, event="Claim"), "running total").kind == "event rows"
    with pytest.raises(ValueError, match="--event-rows.* must be one of .* not 'sums'"):
        read(content, event="Claim", event_rows="sums")
    with pytest.raises(ValueError, match="--event-rows.* needs event="):
        read(content, event_rows="parts")


@pytest.mark.parametrize(
    ("kind", "rows", "net"),
    [
        ("running", "2020-01-15,10, 2020-02-15,50, 2020-03-15,,2", 48),
        ("repeats", "2020-01-15,50, 2020-02-15,50, 2020-03-15,,2", 48),
        ("repeats", "2020-01-15,50,2 2020-02-15,50,", 48),
        ("repeats", "2020-01-15,50, 2020-02-15,50, 2020-03-15,-20,", 30),
        ("running", "2020-01-15,10, 2020-02-15,20, ,90,", 90),
    ],
)
def test_no_recovery_reversal_or_undated_row_of_an_event_is_lost(read, kind, rows, net):
    content = "\nA1,".join(["id,date,amount,back\nB2,2020-04-15,9,1", *rows.split()])
    losses = read(content, event="id", recovery="back", event_rows=kind)
    assert losses.events["amount"].tolist() == [net, 8]


@pytest.mark.parametrize("options", [{}, {"date": "Year"}])
@pytest.mark.parametrize("beside", ["Code", "Year4"])
def test_a_date_in_three_columns_may_have_a_short_year(read, beside, options):
    rows = ["4,1,99,{0}1999,5.5", "28,12,01,{0}2001,7.5", "3,2,13,{0}2013,9.5"]
    content = "\n".join([f"Day,Month,Year,{beside},Amount", *rows])
    losses = read(content.format("no. 7/" * (beside == "Code")), **options)
    assert [*losses.events["date"].astype(str)] == ["1999-01-04", "2001-12-28", "2013-02-03"]


def test_a_record_with_no_amounts_counts_its_rows(read, workbook):
    rows = [["Day", "Phase"], ["2020-01-13", "Climb"], ["soon", "Climb"], ["2020-02-14", "Taxi"]]
    text = "Strikes\n" + "\n".join(map(";".join, rows))
    for losses in (read(text, amount=False), read_losses(workbook(All=rows), amount=False)):
        assert losses.events[["category", "amount"]].values.tolist() == [["Climb", 1], ["Taxi", 1]]
        assert losses.columns["amount"] is None and len(losses.skipped) == 1


@pytest.mark.parametrize("header", ["Date\n", ""])
def test_a_record_with_no_amounts_may_be_dates_alone(read, header):
    assert len(read(f"{header}2020-01-13\n2020-02-14\n", amount=False).events) == 2


def test_a_record_with_no_amounts_counts_events_and_has_no_money(read):
    text = "Costs in EUR millions\nDate,id,back\n2020-01-13,A,1\n2020-01-14,A,1\n2020-02-14,B,1"
    losses = read(text, amount=False, event="id")
    assert losses.events["amount"].tolist() == [1, 1] and losses.scale == 1
    with pytest.raises(ValueError, match="recovery= needs amounts"):
        read(text, amount=False, recovery="back")


def test_recoveries(read):
    for ledger in (LEDGER, LEDGER.replace(",100\n", ",-100\n").replace(",200", ",(200)")[:-31]):
        losses = read(ledger, event="Event ID", recovery="Recovered", **COLUMNS)
        assert list(losses.events.amount) == [1000, 70]
        assert f"off {380 if ledger == LEDGER else 300}." in note(losses, "net of 'Recovered'")
    losses = read(LEDGER, recovery="Recovered", **COLUMNS)
    assert "off 180." in note(losses, "net of 'Recovered'")  # with the row recovered in full
    assert list(losses.events.amount) == [900, 0.3, 400, 70]
    assert losses.skipped.reason.iloc[-1] == "fully recovered"


def test_recoveries_in_other_forms(read):
    content = "date;Loss (kEUR);{}\n2021-01-15;2.000;500,5\n2021-01-16;7;pending\n"
    losses = read(content.format("Back"), recovery="Back")
    assert list(losses.events.amount) == [1499.5, 7]
    assert note(losses, "'pending' on line 3").effect == 0.5
    in_euros = read(content.format("Back (EUR)"), recovery="Back (EUR)")
    assert in_euros.events.amount[0] == pytest.approx(1999.4995)
    with pytest.raises(ValueError, match="--recovery.* is in USD and the amounts in EUR"):
        read(content.format("USD"), recovery="USD")
    with pytest.raises(ValueError, match="--recovery.* must name amounts, not 'Retail' on line 2"):
        read(LEDGER, category=False, recovery="Line")


def test_recoveries_of_both_signs_are_pointed_out(read):
    rows = "2021-01-15,50,10\n2021-01-16,60,-20\n2021-01-17,2k,1k\n"
    losses = read(f"date,loss,back\n{rows}", recovery="back")
    assert list(losses.events.amount) == [40, 80, 1000]
    assert note(losses, "'-20' on line 3").effect == pytest.approx(1 / 3)


def test_a_repeated_reference_is_suggested(read):
    assert "event= (--event)" in note(read(LEDGER, **COLUMNS), "'Event ID' looks like a reference")
    repeated = [f"AB-{n // 2:04}" for n in range(40)]
    assert note(table(days(40), Ref=repeated), "--event").effect == 0.5
    assert table(days(40), Ref=range(40)).notes == ()
    assert table(days(40), **{"Customer ID": repeated}).notes == ()


@pytest.mark.parametrize(
    ("header", "form"), [("Loss", "{}"), ("Schaden", "{}"), ("Claim", "{}.50"), ("Fee", "EUR{}")]
)
def test_money_that_repeats_is_no_reference(header, form):
    losses = table(days(40), **{header: [form.format(500 + n // 2) for n in range(40)]})
    assert not [told for told in losses.notes if "reference" in told]


@pytest.mark.parametrize("header", ["Loss no", "Loss event", "Claim"])
def test_a_reference_may_be_a_plain_number(header):
    losses = table(days(40), **{header: [500 + n // 2 for n in range(40)]})
    assert note(losses, "looks like a reference").effect == 0.5


def test_money_left_out():
    losses = table([*days(3), "", "soon", days(1)[0], days(1)[0]], [10, 20, 30, 900, 40, -6, "?"])
    assert losses.skipped.amount.tolist()[:3] == [900, 40, -6]
    assert note(losses, "94% of the money that is known").effect == pytest.approx(940 / 60)
    assert note(losses, "Negative amounts of 6").effect == pytest.approx(0.1)
    assert note(losses, "unknown in 1 skipped row").effect == pytest.approx(1 / 3)


def test_money_left_out_has_its_unit_and_counts_no_total(read):
    losses = read("date,Loss (kEUR)\n2021-01-15,5\n,2\n2021-01-16,1\nsoon,€3m\nTotal,3008\n")
    np.testing.assert_equal(losses.skipped.amount.to_numpy(), [2, 3000, np.nan])
    assert "2,000 EUR" in note(losses, "3,000,000 EUR")
    assert "3,000,000 EUR" in note(losses, "of the money in the file")
    euros = read("date,loss\n2021-01-15,€5\n2021-01-16,£60\n,£7\n", currency="EUR")
    assert euros.skipped.amount.isna().all()
    assert note(euros, "60 in GBP").effect == 1
    unlabelled = table([*days(4), ""], [1, 2, 3, 5, 11])
    assert (list(unlabelled.skipped.reason), unlabelled.notes) == (["total row"], ())


@pytest.mark.parametrize("token", [1e-26, 3.6e-12, 0.01, 1])
def test_stand_ins_for_zero(token):
    real = np.random.default_rng(1).lognormal(9, 1, 15).round(2)
    losses = table(days(40), [*real, *[token] * 25])
    assert list(losses.events.amount) == list(real)
    assert "25 rows" in note(losses, "stand for zero")


@pytest.mark.parametrize(("median", "places"), [(5000, 0), (5000, 2), (0.02, 4)])
def test_small_losses_are_not_stand_ins(median, places):
    amounts = np.random.default_rng(2).lognormal(np.log(median), 3, 3000).round(places)
    assert len(table(days(3000), amounts).events) == (amounts > 0).sum()


@pytest.mark.parametrize("order", [["firm", "date", "amount"], ["date", "firm", "amount"]])
def test_a_category_called_total(order):
    frame = pd.DataFrame({"date": days(6), "firm": ["Total", "BP", "Shell"] * 2})
    frame["amount"] = [398, 20, 31, 45, 700, 18]
    frame.loc[6], frame.loc[7] = ["", "Total", 9], ["", "Total", 1221]
    losses = read_losses(frame[order])
    assert losses.events.groupby("category").amount.sum()["Total"] == 443
    assert list(losses.skipped.reason) == ["no date", "total row"]
    assert len(table(days(3), [900, 20, 31], type=["Total loss", "Loss", "Loss"]).events) == 3


@pytest.mark.parametrize(
    "rows",
    [
        "2020,A,5 2020,B,7 2020,Total,12 2021,A,1 2021,B,3 2021,Total,4",
        "2020,Total,12 2021,Total,4 2020,A,5 2021,A,1 2020,B,7 2021,B,3",
        "2020,A,5 2020,B,7 2021,A,1 2021,B,3 2021,Total,16",
        "2020,A,5 2020,B,7 2021,A,1 2021,B,3 2021,Total,17",
        "2020,A,5 2020,B,7 2020,Total,12 2021,A,1 2021,B,3 2021,Total,4 2021,Total,16",
    ],
)
def test_dated_rows_that_add_up_others_are_totals(read, rows):
    assert read("year,type,loss\n" + rows.replace(" ", "\n")).events.amount.sum() == 16


@pytest.mark.parametrize(
    ("resolution", "spelling"),
    [
        *[("quarter", x) for x in ["2021Q3", "Q3 2021", "2021-q3", "3Q21", "Q3-21", "21Q3"]],
        *[("quarter", x) for x in ["T3 2021", "2021-T3", "3rd quarter 2021", "3. Quartal 2021"]],
        *[("quarter", x) for x in ["Third quarter of 2021", "III kw. 2021", "2021年第三季度"]],
        *[
            ("quarter", x)
            for x in ["Q3 FY21", "2021 Q03", "Q3'21", "Jul-Sep 2021", pd.Period("2021Q3")]
        ],
        *[("half-year", x) for x in ["2021-S2", "H2 2021", "2021H2", "2H21", "2021 2H", "S2/2021"]],
        *[
            ("half-year", x)
            for x in ["2nd half 2021", "2. Halbjahr 2021", "2021年下半年", "Jul-Dec 21"]
        ],
    ],
)
def test_quarters_and_half_years(resolution, spelling):
    losses = table([spelling])
    assert (losses.events.date[0], losses.resolution) == (pd.Timestamp("2021-07-01"), resolution)


def test_periods_that_do_not_exist():
    assert list(table(["2021Q1", "2021Q5", "H3 2021", "2021Q0"]).skipped.line) == [2, 3, 4]
    assert len(table(["2021Q1", "Feb-Apr 2021", "E-2021", "2021 EUR", "2021-02-30"]).events) == 1


@pytest.mark.parametrize(
    ("step", "resolution"),
    [("QS", "quarter"), ("QE", "quarter"), ("6MS", "half-year"), ("2QE", "half-year")]
    + [("YE", "year"), ("ME", "month"), ("91D", "day")],
)
def test_dates_on_the_edges_of_periods(step, resolution):
    dates = pd.date_range("2015-01-01", periods=6, freq=step).repeat(3).to_numpy()
    settled, found = settle_resolution(dates)
    assert (found, settled[0]) == (resolution, np.datetime64("2015-01-01"))
    assert len(set(settled)) == 6


@pytest.mark.parametrize("unknown", ["F", "??", "", "0", "99", "n/a"])
def test_an_unknown_month_keeps_its_loss_and_makes_no_heap(read, unknown):
    months = [unknown if n % 6 == 0 else n % 11 + 1 for n in range(360)]
    content = "".join(f"{2010 + n // 120};{month};{n + 50}\n" for n, month in enumerate(months))
    losses = read(f"Start year;Start month;Amount\n{content}F;3;7\n")
    assert (len(losses.events), losses.resolution, len(losses.skipped)) == (360, "month", 1)
    events = losses.events.set_index("amount").date
    assert all(events[n + 50].year == 2010 + n // 120 for n in range(360))
    assert events[np.arange(0, 360, 6) + 50].dt.month.value_counts().max() <= 12  # the mean is 5
    assert events.max() == pd.Timestamp("2012-11-01")


@pytest.mark.parametrize(
    ("spelling", "first", "last"),
    [
        (x, "2016-01-01", "2016-12-31")
        for x in ["2016-??-??", "xx.xx.2016", "20160000", "2016-00-05"]
        + ["2016-F", "2016-??", "2016/u/12", "Spring 2016", "mid-2016", "c. 2016"]
    ]
    + [(x, "2016-05-01", "2016-05-31") for x in ["2016-05-00", "2016-05-??", "20160500"]],
)
def test_partly_known_dates(spelling, first, last):
    losses = table([*days(100), spelling])
    assert losses.resolution == "day"
    assert first <= str(losses.events.set_index("amount").date[200])[:10] <= last
