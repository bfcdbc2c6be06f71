"""Execute the sources of the chapters and the guide, and store their outputs: ``make refresh``."""

import sys

import jupytext
import nbformat

from .._base.assets import BOOK, CHAPTERS
from .execute import execute


def refresh(prefix: str) -> None:
    sources = [x for folder in (CHAPTERS, BOOK / "manual") for x in folder.glob(f"{prefix}*.py")]
    for source in sorted(sources):
        print(source.stem, flush=True)
        notebook = execute(jupytext.read(source), {})
        for i, cell in enumerate(notebook.cells):
            cell.id = f"cell-{i}"  # random ids would change every file on every refresh
        nbformat.write(notebook, source.with_suffix(".ipynb"))


if __name__ == "__main__":
    for prefix in sys.argv[1:] or [""]:
        refresh(prefix)
