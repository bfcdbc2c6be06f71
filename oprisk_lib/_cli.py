"""The ``oprisk`` command."""

import argparse
import io
import re
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NoReturn

from ._base.files import folders_filled
from ._base.version import __version__

# Control characters, line separators, marks that reorder text, and bytes that are not text.
_UNSAFE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def _escaped(*lines: object) -> str:
    """Join lines for the terminal, so that no name in them can give it a command or add a line."""
    return "\n".join(_UNSAFE.sub(lambda found: ascii(found[0])[1:-1], str(x)) for x in lines)


class _Parser(argparse.ArgumentParser):
    def _parse_optional(self, arg_string: str) -> Any:
        """No option starts with a digit, so -5e-1 and -2% are values."""
        return None if re.match(r"-\.?\d", arg_string) else super()._parse_optional(arg_string)

    def error(self, message: str) -> NoReturn:
        super().error(_escaped(message))


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="oprisk", description="Operational risk across time horizons.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, summary: str, out: str | None) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        meaning = f"default: {out}" if out else "a folder for the tables, as CSV"
        sub.add_argument("--out", type=Path, default=out, metavar="DIR", help=meaning)
        return sub

    book = command("book", "build the HTML book from its stored outputs", "_build/html")
    book.add_argument("--strict", action="store_true", help="treat warnings as errors")

    run = command("run", "rerun a chapter, and write its notebook and one HTML page", "oprisk-out")
    run.add_argument("chapter", help="its name or number, such as 03_variance_mismatch or 3")
    run.add_argument(
        "-p",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="set a parameter",
    )

    report = command("report", "fit a loss file, and write a capital report", "oprisk-out")
    report.add_argument("file", type=Path, help="CSV, TSV or xlsx, with a row for each loss")
    _record_options(report)
    _capital_options(report)

    correlation = command("correlation", "estimate each pair's correlation by horizon", None)
    correlation.add_argument("file", type=Path, help="dated losses, or totals by period")
    correlation.add_argument(
        "--rows", choices=["losses", "totals"], help="what a row holds; default: told from the file"
    )
    _record_options(correlation)
    return parser


def _record_options(command: argparse.ArgumentParser) -> None:
    """Each option is also a field of ``_report.Options``, and a parameter of chapter 7."""
    command.add_argument("--window", type=float, metavar="YEARS", help="the horizon; default: 1")
    group = command.add_argument_group("reading; needed only where the file is ambiguous")
    group.add_argument("--date", metavar="COLUMN")
    group.add_argument("--amount", metavar="COLUMN")
    either = group.add_mutually_exclusive_group()
    either.add_argument("--category", action="append", metavar="COLUMN", help="may be repeated")
    either.add_argument("--no-category", action="store_true", help="pool all losses")
    group.add_argument("--event", metavar="COLUMN", help="rows with one reference are one loss")
    group.add_argument(
        "--event-rows", choices=["parts", "repeats", "running"], help="what those rows are"
    )
    group.add_argument("--recovery", metavar="COLUMN", help="recoveries to take off the amounts")
    either = group.add_mutually_exclusive_group()
    for flag, value, meaning in [("day", True, "1 February"), ("month", False, "2 January")]:
        either.add_argument(
            f"--{flag}first",
            dest="dayfirst",
            action="store_const",
            const=value,
            help=f"01/02 is {meaning}",
        )
    group.add_argument("--decimal", metavar="MARK", help="the decimal mark, . or ,")
    group.add_argument("--currency", metavar="CODE", help="the one currency to keep")
    group.add_argument("--encoding", metavar="NAME", help="such as cp1250")
    group.add_argument("--sheet", metavar="NAME", help="of a workbook")

    group = command.add_argument_group("fitting single losses")
    group.add_argument("--start", metavar="DATE", help="when collection began, year first")
    group.add_argument("--end", metavar="DATE", help="when it ended")
    group.add_argument(
        "--threshold", metavar="AMOUNT", help="the least collected, typed as for --max-loss"
    )
    group.add_argument("--exposure", metavar="FILE", help="dates and sizes of the business")
    group.add_argument(
        "--inflation",
        metavar="RATE|FILE",
        help="a yearly rate, such as 0.03, or a file of dates and a price index",
    )
    group.add_argument(
        "--rate-level",
        choices=["current", "average", "falling"],
        help="default: current; falling says that a fall in numbers or sizes is real",
    )
    group.add_argument(
        "--ignore",
        action="append",
        metavar="KIND",
        help="an adjustment that the fit must not make, such as 'size change'; may be repeated",
    )
    group.add_argument(
        "--max-loss",
        action="append",
        metavar="[CATEGORY=]AMOUNT",
        help="the largest possible single loss, in the unit of the file's amounts (5e9) or in "
        "full with its scale (5bn); may be repeated",
    )


def _capital_options(report: argparse.ArgumentParser) -> None:
    """The same holds for these."""
    group = report.add_argument_group("capital")
    group.add_argument("--scenarios", metavar="FILE", help="columns category, loss, years, factor")
    group.add_argument("--no-pooling", action="store_true", help="fit each category's tail alone")
    group.add_argument("--no-prior", action="store_true", help="a flat prior on the tails' shapes")
    group.add_argument("--family", metavar="NAME", help="one severity family for every category")
    group.add_argument(
        "--tail-from",
        action="append",
        metavar="[CATEGORY=]AMOUNT",
        help="where the tail starts, typed as for --max-loss; default: all starts are weighed",
    )
    group.add_argument("--level", type=float, metavar="P", help="default: 0.999")
    group.add_argument("--unit", metavar="TEXT", help="of the amounts, such as 'USD million'")
    group.add_argument("--seed", type=int, metavar="N", help="default: 0")
    group.add_argument("--scale", choices=["quick", "paper"], help="paper: 2,000 draws")


def _dispatch(arguments: argparse.Namespace) -> Sequence[object]:
    """Run the command, loading only what it needs, and return the lines to print."""
    if arguments.command == "book":
        from ._book import book

        return [book.build(arguments.out, arguments.strict)]
    if arguments.command == "run":
        from ._book import chapters

        return [chapters.run(arguments.chapter, arguments.p, arguments.out)]
    from ._report import Options, correlate, headline, write

    given = {k: v for k, v in vars(arguments).items() if v not in (None, "")}
    options = Options(**{k: v for k, v in given.items() if k not in ("command", "out", "rows")})
    if arguments.command == "correlation":
        return correlate(options, arguments.rows, arguments.out)
    return [*headline(write(options, arguments.out)).split("\n"), arguments.out / "report.html"]


@contextmanager
def _termination_as_interrupt() -> Iterator[None]:
    """Let SIGTERM tidy up as Ctrl-C does. Only the main thread can ask for that."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def main(argv: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name that the terminal lacks is no failure
        sys.stdout.reconfigure(errors="backslashreplace")
    with folders_filled() as filled:
        try:
            with _termination_as_interrupt():
                arguments = _parser().parse_args(argv)
                print(_escaped(*_dispatch(arguments)))
        except (ValueError, RuntimeError, OSError) as error:
            log = "\n".join(getattr(error, "__notes__", [])).splitlines()
            print(_escaped(f"oprisk: {error}", *log), file=sys.stderr)
            return 2 if isinstance(error, ValueError) else 1
        except KeyboardInterrupt:
            state = "earlier output is unchanged"
            if filled:
                state = f"the new output is already complete in {filled[0]}"
            print(_escaped(f"oprisk: interrupted; {state}"), file=sys.stderr)
            return 130
    return 0
