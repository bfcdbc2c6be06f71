"""``oprisk book``: ``jupyter-book build`` on a copy of the book, whose pages appear all or none."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from .._base.assets import BOOK
from .._base.files import staged


def build(out: Path, strict: bool = False) -> Path:
    with staged(out) as draft, tempfile.TemporaryDirectory() as scratch:
        # The book's own folder may be read-only, and the build writes to it.
        ours = shutil.ignore_patterns("_build", "chapters")
        source = shutil.copytree(BOOK, Path(scratch, "book"), ignore=ours)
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
