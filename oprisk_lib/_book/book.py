"""Build the HTML book from the chapters' stored outputs."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from .._base.assets import BOOK, CHAPTERS
from .._base.files import staged


def build(out: Path, strict: bool = False) -> Path:
    with staged(out) as draft, tempfile.TemporaryDirectory() as scratch:
        # A copy with the front page at its root, so that index.html is a page and not a redirect.
        source = shutil.copytree(BOOK, Path(scratch, "book"))
        shutil.copytree(CHAPTERS, source / "chapters", ignore=shutil.ignore_patterns("*.py", ".*"))
        command = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()"]
        command += ["build", ".", "--quiet", "--nitpick"]
        if strict:
            command += ["-W", "--keep-going"]
        done = subprocess.run(command, cwd=source, capture_output=True, text=True, errors="replace")
        if done.returncode:
            error = RuntimeError("the book did not build:")
            error.add_note(done.stderr.split("Traceback")[0] or done.stderr)
            raise error
        shutil.copytree(source / "_build" / "html", draft, dirs_exist_ok=True)
    return out / "index.html"
