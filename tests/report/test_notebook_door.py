"""Chapter 7 reaches the report through ``notebook.report``, with the command's options."""

from dataclasses import fields

from oprisk_lib._book import chapters
from oprisk_lib._cli import _parser, main
from oprisk_lib._report import Options
from oprisk_lib.notebook import report


def test_every_flag_is_an_option_and_a_parameter_of_the_chapter():
    flags = vars(_parser().parse_args(["report", "x"])).keys() - {"command", "out"}
    assert flags == {x.name for x in fields(Options)}
    assert flags | {"export"} == chapters.defaults(chapters.find("07")).keys()


def test_export_writes_what_the_command_does(tmp_path):
    rows = (f"{2015 + n % 4}-03-{n + 1:02},{'ab'[n % 2]},x,{1.3**n:.2f}\n" for n in range(28))
    (file := tmp_path / "losses.csv").write_text("date,line,type,amount\n" + "".join(rows), "utf-8")
    flags = ["--category", "line", "--category", "type", "--start", "2015", "--max-loss", "5000"]
    assert main(["report", str(file), *flags, "--out", str(tmp_path / "command")]) == 0
    made = report.make(
        file, tmp_path / "chapter", category='["line", "type"]', start=2015, max_loss=5e3, end=""
    )
    assert made.fit.assumptions["max_loss"] == 5000
    written = [
        {x.name: x.read_bytes() for x in (tmp_path / folder).iterdir()}
        for folder in ("command", "chapter")
    ]
    assert written[0] == written[1] and "capital.csv" in written[0]
