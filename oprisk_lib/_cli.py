"""The ``oprisk`` command."""

import argparse
import sys
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="oprisk", description="Operational risk across time horizons."
    )
    parser.add_argument("--version", action="version", version=version("oprisk"))
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, summary: str, out: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        sub.add_argument(
            "--out", type=Path, default=Path(out), metavar="DIR", help=f"default: {out}"
        )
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
    return parser


def _dispatch(arguments: argparse.Namespace) -> Path:
    from ._publishing import book, chapters

    if arguments.command == "book":
        return book.build(arguments.out, arguments.strict)
    return chapters.run(arguments.chapter, arguments.p, arguments.out)


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    try:
        print(_dispatch(arguments))
    except (ValueError, RuntimeError, OSError) as error:
        print(f"oprisk: {error}", file=sys.stderr)
        return 2 if isinstance(error, ValueError) else 1
    except KeyboardInterrupt:
        print("oprisk: interrupted; earlier output is unchanged", file=sys.stderr)
        return 130
    return 0
