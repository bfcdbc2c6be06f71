"""Where the book, the chapters and the data are: in a checkout, or inside the installed package."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
ROOT = _PACKAGE / "_bundled" if (_PACKAGE / "_bundled").is_dir() else _PACKAGE.parent
BOOK = ROOT / "book"
CHAPTERS = ROOT / "chapters"
DATA = ROOT / "data"
