"""``oprisk report`` as a user runs it: its files, its page, and what it does on a failure."""

import csv
import hashlib
import os
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import oprisk_lib as op
from oprisk_lib._cli import main
from oprisk_lib._report import Study, options, output

ODD = ["<script>document.title = 'ran'</script>", '=HYPERLINK("x") {{ 7 * 7 }}', "内部欺诈; =2+2"]
GUARDED = [ODD[0], f"'{ODD[1]}", "内部欺诈;' =2+2"]  # as CSV files have them
SMALL = "date,amount\n2020-01-02,5\n2020-03-04,7\n2021-05-06,30\n"
VERDICTS = "observed fitted low high p_value p_adjusted fits departure"
RELEASED = {
    "capital": "category expected_loss var var_low var_high es es_low es_high share share_low "
    "share_high",
    "horizons": "method capital change standard_error correlation note",
    "frequency": "category events mean_rate rate rate_low rate_high cluster_size tau p_value model",
    "shared_shocks": "first second c c_low c_high p_value p_adjusted shared",
    "severity": "category family parameters log_likelihood delta_bic status anderson_darling "
    "verdict var total_var",
    "variance_by_window": f"category window poisson_low poisson_high poisson_p_value {VERDICTS}",
    "correlation_by_window": f"first second window {VERDICTS}",
    "backtest": "start end observed mean low high log_score poisson_mean poisson_log_score",
    "findings": "question status text",
    "warnings": "subject warning",
    "skipped": "line reason",
}


def report(*arguments):
    return main(["report", *map(str, arguments)])


def contents(folder):
    return {x.name: x.read_bytes() for x in folder.iterdir()}


@pytest.fixture
def small(tmp_path):
    (file := tmp_path / "losses.csv").write_text(SMALL, "utf-8")
    return file


@pytest.fixture(scope="module")
def studies():
    return {}


@pytest.fixture
def studied(studies, monkeypatch):
    """Tests of how the files are written share one study of the small file at each level."""

    def shared(options):
        return studies.setdefault((options.file.name, options.level), Study(options))

    monkeypatch.setattr(output, "Study", shared)


@pytest.fixture
def unfitted(monkeypatch):
    monkeypatch.setattr(options, "fit", lambda *a, **k: pytest.fail("the fit began"))


@pytest.fixture(scope="module")
def messy(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("messy"), np.random.default_rng(0)
    dates = pd.Timestamp("2010") + pd.to_timedelta(rng.integers(0, 1461, 240), unit="D")
    amounts = rng.lognormal(5, 0.8, 240).round(2)
    events = pd.DataFrame({"date": dates, "category": np.resize(ODD, 240), '"; raise': amounts})
    file = folder / 'it\'s "odd" {x}.csv'
    events.to_csv(file, index=False, sep=";", decimal=",")
    with file.open("a") as handle:
        handle.write("2011-05-05;x;0\n2011-05-05;x;<b>n/a</b>\n")
    assert report(file, "--amount", '"; raise', "--unit", "万元", "--out", folder / "out") == 0
    return folder / "out"


def test_the_page_shows_a_files_text_as_text(messy, open_offline):
    page = open_offline(messy / "report.html")
    text = page.text_content("main")
    assert page.title() == "Operational risk capital" and page.locator("script").count() == 0
    assert all(name in text for name in ODD) and "<b>n/a</b>" in text and "万元" in text
    assert any(ODD[2] in x for x in page.locator("figure .name").all_text_contents())
    assert "Rows skipped: 2" in page.inner_text("#first") and str(messy.parent) not in text
    assert (
        text.index("value at risk") < text.index("Correlation by horizon") < text.index("Backtest")
    )


def test_every_pair_can_be_looked_up_and_every_link_leads_somewhere(messy, open_offline):
    page = open_offline(messy / "report.html")
    pairs = pd.read_csv(messy / "correlation_by_horizon.csv").query("of == 'amounts'")
    monthly = pairs[np.isclose(pairs["window"], 1 / 12)]
    cells = page.locator("#pairs td:nth-child(3) small").all_text_contents()
    shown = sorted(float(end) for x in cells for end in x.replace("−", "-").split(" to "))
    assert shown == pytest.approx(sorted([*monthly.corr_low, *monthly.corr_high]), abs=0.005)
    matrix = pd.read_csv(messy / "correlation_matrix.csv", index_col=0).to_numpy()
    assert matrix[np.triu_indices(3, 1)] == pytest.approx(pairs.query("window == 1")["corr"])
    assert page.locator(".matrix:visible tbody td").count() == 9

    links = {x.get_attribute("href") for x in page.locator("a").all()}
    assert all(page.locator(x).count() == 1 for x in links if x.startswith("#"))
    assert {x for x in links if "#" not in x} == {*contents(messy)} - {"report.html"}


@pytest.fixture(scope="module")
def sixteen(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("sixteen"), np.random.default_rng(0)
    dates = pd.Timestamp("2010") + pd.to_timedelta(rng.integers(0, 700, 320), unit="D")
    names = np.resize([f"Execution and delivery {j}" for j in range(16)], 320)
    events = pd.DataFrame({"date": dates, "category": names, "amount": rng.lognormal(5, 0.5, 320)})
    output.write(options.Options(events, family="lognormal"), folder)
    return folder


@pytest.mark.parametrize(("media", "width"), [("screen", 390), ("screen", 1280), ("print", 673)])
def test_the_matrix_keeps_every_column_on_a_phone_and_on_a4(sixteen, open_offline, media, width):
    page = open_offline(sixteen / "report.html")
    page.emulate_media(media=media)
    page.set_viewport_size({"width": width, "height": 800})
    cells = page.locator(".matrix:visible tbody td")
    edges = cells.evaluate_all("all => all.map(x => x.getBoundingClientRect().right)")
    assert len(edges) == 16 * 16 and max(edges) <= width


def test_progress_is_shown_on_a_terminal_alone(small, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(output, "PATIENCE", 0)
    assert report(small, "--inflation", "-2%", "--out", tmp_path) == 0
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert report(small, "--out", tmp_path) == 0
    assert "rival laws (7 of 13 steps done" in capsys.readouterr().err


def test_figures_stay_legible_on_a_phone(messy, open_offline):
    script = "[...document.querySelectorAll('svg text')].map(x => x.getBoundingClientRect())"
    boxes = open_offline(messy / "report.html").evaluate(script)
    assert len(boxes) > 50
    assert all(x["height"] >= 11 and x["left"] >= 0 and x["right"] <= 390 for x in boxes)


def test_the_tables_keep_their_columns_and_agree_with_the_model(messy):
    tables = {name: pd.read_csv(messy / f"{name}.csv") for name in [*RELEASED, "summary"]}
    assert not {(k, x) for k, v in RELEASED.items() for x in v.split() if x not in tables[k]}
    assert tables["skipped"].line.tolist() == [242, 243]
    capital, model = tables["capital"].set_index("category"), op.load_model(messy / "model.json")
    assert set(capital.index) == {*GUARDED, "Total"}
    assert set(model.categories) == set(ODD)
    assert op.loss_distribution(model).value_at_risk(0.999) == pytest.approx(capital["var"].Total)
    assert tables["summary"].loc[0, ["unit", "scale"]].tolist() == ["10,000 CNY", 10_000]
    pairs = pd.read_csv(messy / "correlation_by_horizon.csv")
    assert pairs.groupby(["of", "window"]).size().tolist() == [3] * 10


def test_text_cells_are_quoted(messy):
    lines = (messy / "capital.csv").read_text("utf-8-sig").splitlines()
    assert any(line.startswith(f'"{GUARDED[2]}",') for line in lines)
    cells = [x.strip() for row in csv.reader(lines, delimiter=";") for x in row]
    assert not [x for x in cells if x.startswith("=")]


def test_the_terminal_gets_the_headline_and_then_the_path(small, tmp_path, capsys):
    assert report(small, "--window", 2.25, "--level", 0.99, "--unit", "k€", "--out", tmp_path) == 0
    first, *lines, last = capsys.readouterr().out.splitlines()
    assert first.startswith("2.25-year value at risk at 99%: ") and first.endswith(" EUR")
    assert pd.read_csv(tmp_path / "summary.csv").verdict[0] in lines
    assert last == str(tmp_path / "report.html")


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (["--level", "99.9"], "level"),
        (["--window", "0"], "window"),
        (["--window", "nan"], "window"),
        (["--seed", "-1"], "seed"),
        (["--threshold", "-5"], "threshold"),
        (["--max-loss", "lots"], "--max-loss must be AMOUNT or CATEGORY=AMOUNT"),
        (["--max-loss", "Fraud=-1"], "'Fraud=-1'"),
        (["--max-loss", "1e9", "--max-loss", "2e9"], "given twice"),
        (["--ignore", "gaps"], "'gap', 'late start'"),
        (["--scenarios", "missing.csv"], "--scenarios"),
    ],
)
def test_a_bad_option_is_refused_before_the_fit(arguments, named, small, unfitted, capsys):
    assert report(small, *arguments, "--out", small.parent / "out") == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert named in line and [*small.parent.iterdir()] == [small]


def test_too_many_categories_are_refused_before_the_fit(small, unfitted, capsys):
    rows = (f"2020-{n % 12 + 1:02}-13,desk {n % 300},{n + 0.5}\n" for n in range(1500))
    small.write_text("date,category,amount\n" + "".join(rows), "utf-8")
    assert report(small, "--category", "category", "--out", small.parent / "out") == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "300 categories" in line and "--category" in line and "--no-category" in line


def test_an_ambiguous_file_is_refused_in_a_line_and_harms_nothing(small, tmp_path, capsys):
    small.write_text("date,amount\n01/02/2020,5\n03/04/2021,7\n", "utf-8")
    (tmp_path / "report.html").write_text("earlier", "utf-8")
    assert report(small, "--out", tmp_path) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "--dayfirst" in line and (tmp_path / "report.html").read_text("utf-8") == "earlier"


@pytest.mark.parametrize("flag", ["", "--exposure", "--scenarios"])
def test_no_input_is_overwritten(flag, small, tmp_path, unfitted, capsys):
    (file := tmp_path / "capital.csv").write_text(SMALL, "utf-8")
    assert report(*([small, flag] if flag else []), file, "--out", tmp_path) == 2
    assert "overwrite the input" in capsys.readouterr().err and file.read_text("utf-8") == SMALL


@pytest.mark.posix
def test_an_unwritable_folder_is_refused_by_name_before_the_fit(small, unfitted, capsys):
    (out := small.parent / "drive").symlink_to(small.parent / "not mounted")
    assert report(small, "--out", out / "report") == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert str(out / "report") in line and "oprisk-" not in line.replace(str(out), "")


@pytest.mark.usefixtures("studied")
def test_output_is_all_or_nothing(small, tmp_path, monkeypatch, capsys):
    out, move = tmp_path / "out", Path.replace
    assert report(small, "--out", out) == 0
    before = contents(out)

    def unless_open(source, target):
        if out / "horizons.csv" in (source, Path(target)):
            raise PermissionError(13, "Permission denied")
        return move(source, target)

    monkeypatch.setattr(Path, "replace", unless_open)
    assert report(small, "--level", 0.99, "--out", out) == 2
    assert "horizons.csv" in capsys.readouterr().err and contents(out) == before


CONTROLS = "a\x1b[2J\x07\r\n\x9b\u202eb"
ESCAPED = r"a\x1b[2J\x07\r\n\x9b\u202eb"


@pytest.mark.usefixtures("studied")
def test_control_characters_in_a_name_are_escaped(small, tmp_path, capsys):
    assert report(tmp_path / CONTROLS, "--out", tmp_path) == 2
    assert capsys.readouterr().err == f"oprisk: {ESCAPED}: no such file\n"
    with pytest.raises(SystemExit):
        report(small, CONTROLS)
    assert capsys.readouterr().err.endswith(f"unrecognized arguments: {ESCAPED}\n")
    assert report(small, "--out", tmp_path / CONTROLS) == 0
    assert capsys.readouterr().out.endswith(f"\n{tmp_path / ESCAPED / 'report.html'}\n")


def test_control_characters_in_a_cell_are_escaped(small, tmp_path, capsys):
    small.write_text("date,amount\nsoon\x9b2J,5\n", encoding="utf-8")
    assert report(small, "--out", tmp_path) == 2
    assert r"'soon\x9b2J'" in capsys.readouterr().err


def test_the_log_of_a_failed_build_keeps_its_lines(tmp_path, monkeypatch, capsys):
    failed = subprocess.CompletedProcess([], 1, "", "first\nsecond\x07\n")
    monkeypatch.setattr("oprisk_lib._book.book.subprocess.run", lambda *a, **k: failed)
    assert main(["book", "--out", str(tmp_path)]) == 1
    assert capsys.readouterr().err == "oprisk: the book did not build:\nfirst\nsecond\\x07\n"


def command(*arguments, before="", **environment):
    code = f"import sys\nfrom oprisk_lib._cli import main\n{before}\nsys.exit(main())"
    argv = [sys.executable, "-c", code, "report", *map(str, arguments)]
    return subprocess.run(argv, capture_output=True, env=os.environ | environment, timeout=300)


@pytest.mark.parametrize("kind", [signal.SIGINT, signal.SIGTERM], ids=["Ctrl-C", "SIGTERM"])
def test_a_signal_gives_one_line_and_leaves_nothing(kind, small, tmp_path):
    (out := tmp_path / "out").mkdir()
    before = (
        "import signal, oprisk_lib._report.output as output\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        f"output.save_model = lambda *_: signal.raise_signal({int(kind)})"
    )
    done = command(small, "--out", out, before=before, TMPDIR=str(out))
    assert done.returncode == 130 and len(done.stderr.splitlines()) == 1
    assert not [*out.iterdir()]


@pytest.mark.parametrize(
    ("moment", "replaced"), [("backtest.csv", False), ("warnings.csv", True), ("headline", True)]
)
@pytest.mark.usefixtures("studied")
def test_an_interrupt_says_truly_what_was_written(moment, replaced, small, monkeypatch, capsys):
    """It comes during the first move, during the last, or once all the files are in place."""
    (out := small.parent / "out").mkdir()
    (out / "report.html").write_text("earlier", "utf-8")
    move = Path.replace

    def interrupted(source, target):
        if target == out / moment:
            signal.raise_signal(signal.SIGTERM)
        return move(source, target)

    monkeypatch.setattr(Path, "replace", interrupted)
    monkeypatch.setattr(
        "oprisk_lib._report.headline", lambda _: signal.raise_signal(signal.SIGTERM)
    )
    assert report(small, "--out", out) == 130
    assert (contents(out) != {"report.html": b"earlier"}) == replaced
    assert (f"complete in {out}" if replaced else "unchanged") in capsys.readouterr().err


def test_the_users_settings_change_nothing(small, tmp_path):
    """Neither a terminal that lacks the folder's letters, nor any plotting or notebook setting."""
    before = "sys.modules.update(matplotlib=None, IPython=None, papermill=None)"
    done = command(small, "--out", tmp_path / "报告", before=before, PYTHONIOENCODING="cp1252")
    assert (done.returncode, done.stderr) == (0, b"")
    assert report(small, "--out", tmp_path / "plain") == 0
    assert contents(tmp_path / "报告") == contents(tmp_path / "plain")


def test_the_summary_says_how_to_repeat_the_run(small, tmp_path):
    flags = ["--threshold", "4.5", "--start", "2019", "--ignore", "size change", "--monthfirst"]
    assert report(small, *flags, "--seed", "3", "--out", tmp_path / "first") == 0
    (row,) = pd.read_csv(tmp_path / "first" / "summary.csv").itertuples()
    assert (row.threshold, row.start, row.end, row.seed) == (4.5, "2019-01-01", "2021-05-06", 3)
    assert row.sha256 == hashlib.sha256(small.read_bytes()).hexdigest()
    words = shlex.split(row.options)[3:]
    assert report(small, *words, "--out", tmp_path / "again") == 0
    assert contents(tmp_path / "again") == contents(tmp_path / "first")
