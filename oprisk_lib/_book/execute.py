"""Run a notebook with papermill, on this Python, with progress on the terminal."""

import asyncio
import io
import logging
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import papermill
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from nbformat import NotebookNode

from .._base.files import signals_held
from ..notebook.run import PROGRESS_PREFIX, PROGRESS_VARIABLE


class _ProgressRelay(io.StringIO):
    """Receives the kernel's standard error, and passes the progress lines on."""

    def write(self, text: str) -> int:
        for line in text.splitlines():
            if line.startswith(PROGRESS_PREFIX):
                clear = "\r\033[K" if sys.stderr.isatty() else ""
                print(clear + line.removeprefix(PROGRESS_PREFIX), file=sys.stderr, flush=True)
        return len(text)


def _manager(folder: str, caught: list[int]) -> type[AsyncKernelManager]:
    """Runs kernel.py on this interpreter, and kills it as soon as a signal is ``caught``."""
    script = str(Path(__file__).with_name("kernel.py"))
    argv = [sys.executable, "-P", script, folder, "-f", "{connection_file}"]

    class Manager(AsyncKernelManager):
        kernel_spec = KernelSpec(argv=argv, language="python", env={PROGRESS_VARIABLE: "1"})

        async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
            await super().start_kernel(**options)
            self.watch()

        def watch(self) -> None:
            if process := getattr(self.provisioner, "process", None):
                if caught:
                    process.kill()
                else:
                    asyncio.get_running_loop().call_later(0.1, self.watch)

    return Manager


def execute(notebook: NotebookNode | Path, parameters: Mapping[str, Any]) -> NotebookNode:
    """Return the executed notebook, free of timings, paths and progress lines."""
    logging.getLogger("papermill").setLevel(logging.CRITICAL)
    try:
        # An interrupt inside papermill's event loop would leave tracebacks and a live kernel. Held
        # back, it kills the kernel, papermill tidies up, and only then is it raised.
        with signals_held() as caught, tempfile.TemporaryDirectory() as folder:
            done = papermill.execute_notebook(
                notebook,
                None,
                dict(parameters),
                kernel_name="python3",
                kernel_manager_class=_manager(folder, caught),
                progress_bar=sys.stderr.isatty() and {"leave": False},
                stderr_file=_ProgressRelay(),
            )
    except papermill.PapermillExecutionError as error:
        message = " ".join(error.evalue.split())
        if error.ename == "ValueError":
            raise ValueError(message) from error
        line = next((x for x in error.source.splitlines() if x.strip()), "")
        raise RuntimeError(f"{error.ename} in the cell that starts `{line}`: {message}") from error
    del done.metadata["papermill"]
    done.metadata.language_info.pop("version", None)
    for cell in done.cells:
        for key in ("papermill", "execution"):
            cell.metadata.pop(key, None)
        if not cell.metadata.get("tags"):
            cell.metadata.pop("tags", None)
        if cell.cell_type == "code":
            cell.outputs = [
                x for x in cell.outputs if not x.get("text", "").startswith(PROGRESS_PREFIX)
            ]
    return done
