"""``oprisk run``."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import nbformat
import psutil
import pytest

from oprisk_lib._cli import _parser, main
from oprisk_lib.notebook import page


def test_a_rerun_follows_its_parameters_and_stands_alone(tmp_path, open_offline):
    settings = ["-p", "nu_r", "1e1", "-p", "dt", "0.02", "-p", "seed", "7"]
    assert main(["run", "1", *settings, "--out", str(tmp_path)]) == 0
    notebook = nbformat.read(tmp_path / "01_homogeneous_poisson.ipynb", 4)
    assert any("nu_r = 10.0" in cell.source for cell in notebook.cells)
    assert "Poisson losses at 10 a year" in " ".join(
        "".join(x.source for x in notebook.cells).split()
    )
    found = page.results(tmp_path / "01_homogeneous_poisson.ipynb")
    assert found["nu_r"] == 10 and found["step_gap"] != round(found["step_gap"], 8)
    text = open_offline(tmp_path / "01_homogeneous_poisson.html").inner_text("main")
    assert "Poisson losses at 10 a year" in text and "Maurice" in text
    assert "{glue" not in text and "{doc" not in text


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (["12"], "no chapter '12'"),
        (["3", "-p", "tua", "1"], "'tua' (did you mean tau?)"),
        (["3", "-p", "tau", "long"], "tau must be a number"),
        (["3", "-p", "seed", "1.5"], "seed must be a whole number"),
        (["3", "-p", "tau", "-1"], "tau must be a finite number above 0"),
        (["4", "-p", "c", "nan"], "c must be a number from -1 to 1"),
    ],
)
def test_a_bad_parameter_is_refused_in_a_line_and_harms_nothing(tmp_path, capfd, arguments, named):
    earlier = tmp_path / "03_variance_mismatch.html"
    earlier.write_text("earlier", "utf-8")
    assert main(["run", *arguments, "--out", str(tmp_path)]) == 2
    (line,) = capfd.readouterr().err.splitlines()
    assert named in line
    assert list(tmp_path.iterdir()) == [earlier] and earlier.read_text("utf-8") == "earlier"


@pytest.fixture
def toy(tmp_path, monkeypatch):
    """Put a chapter with the given code in the book's place."""

    def make(code):
        first = nbformat.v4.new_code_cell("seed = 0", metadata={"tags": ["parameters"]})
        cells = [nbformat.v4.new_markdown_cell("# Toy"), first, nbformat.v4.new_code_cell(code)]
        kernel = {"name": "python3", "language": "python", "display_name": "Python 3"}
        notebook = nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})
        nbformat.write(notebook, folder / "01_toy.ipynb")
        return folder

    (folder := tmp_path / "chapters").mkdir()
    monkeypatch.setattr("oprisk_lib._book.chapters.CHAPTERS", folder)
    monkeypatch.chdir(tmp_path)
    return make


def test_the_users_settings_do_not_reach_the_page(toy, tmp_path, monkeypatch):
    settings = {
        "ipython/profile_default/ipython_config.py": "c.InlineBackend.figure_formats = ['svg']",
        "ipython/profile_default/startup/first.py": "mine = 1",
        "startup.py": "mine = 1",
        "matplotlibrc": "text.usetex: True",
        "matplotlib/matplotlibrc": "text.usetex: True",
        "jupyter/kernels/python3/kernel.json": '{"argv": ["false"], "language": "python"}',
        "cycler.py": "raise SystemExit",
    }
    for name, text in settings.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text, "utf-8")
    for name, value in {
        "IPYTHONDIR": "ipython",
        "PYTHONSTARTUP": "startup.py",
        "MATPLOTLIBRC": "matplotlib",
        "JUPYTER_PATH": "jupyter",
    }.items():
        monkeypatch.setenv(name, str(tmp_path / value))
    monkeypatch.setenv("MPLBACKEND", "pdf")
    toy(
        "import os, matplotlib.pyplot as plt\n"
        "assert 'mine' not in dir() and not plt.rcParams['text.usetex']\n"
        "assert os.path.exists('startup.py')  # relative paths are the user's\n"
        "plt.plot([1, 2]);"
    )
    assert main(["run", "1", "--out", "out"]) == 0
    assert "data:image/png" in Path("out/01_toy.html").read_text("utf-8")


def test_one_file_that_cannot_be_replaced_keeps_the_other_old(toy, capfd):
    toy("1")
    Path("out/01_toy.ipynb").mkdir(parents=True)
    Path("out/01_toy.html").write_text("earlier", "utf-8")
    assert main(["run", "1", "--out", "out"]) == 2
    assert "01_toy.ipynb" in capfd.readouterr().err
    assert len(os.listdir("out")) == 2 and Path("out/01_toy.html").read_text("utf-8") == "earlier"


def test_a_kernel_that_dies_is_one_line(toy, capfd):
    toy("import os; os._exit(1)")
    assert main(["run", "1", "--out", "out"]) == 1
    assert capfd.readouterr().err == "oprisk: Kernel died\n"


@pytest.mark.posix
@pytest.mark.parametrize(
    ("command", "kind", "in_cell"),
    [
        ("run 1", signal.SIGINT, True),
        ("run 1", signal.SIGTERM, True),
        ("run 1", signal.SIGINT, False),
        ("book", signal.SIGINT, False),
        ("book", signal.SIGTERM, False),
    ],
)
def test_an_interrupt_is_one_line_and_leaves_nothing(toy, tmp_path, command, kind, in_cell):
    folder = toy("import time; open('began', 'w').close(); time.sleep(600)")
    code = (
        "import pathlib, signal, sys; from oprisk_lib import _book, _cli; "
        "signal.signal(signal.SIGINT, signal.default_int_handler); "  # as in a terminal
        "_book.chapters.CHAPTERS = pathlib.Path(sys.argv.pop(1)); sys.exit(_cli.main())"
    )
    (scratch := tmp_path / "scratch").mkdir()
    process = psutil.Popen(
        [sys.executable, "-c", code, folder, *command.split(), "--out", "out"],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        env=os.environ | {"TMPDIR": str(scratch)},
    )
    while not (Path("began").exists() if in_cell else any(map(is_worker, process.children()))):
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.05)
    children = process.children()
    (os.killpg if kind == signal.SIGINT else os.kill)(process.pid, kind)  # Ctrl-C hits the group
    (line,) = process.communicate(timeout=60)[1].splitlines()
    assert "interrupted" in line and process.returncode
    assert not psutil.wait_procs(children, timeout=5)[1]
    assert not Path("out").exists() and not os.listdir(scratch)


def is_worker(child):
    with suppress(psutil.Error):
        return any("kernel.py" in x or "jupyter_book" in x for x in child.cmdline())


def test_a_file_in_place_of_the_folder_is_refused(tmp_path, capsys):
    (tmp_path / "out").write_text("mine", "utf-8")
    assert main(["book", "--out", str(tmp_path / "out")]) == 2
    assert (
        "is a file" in capsys.readouterr().err and (tmp_path / "out").read_text("utf-8") == "mine"
    )


def test_a_negative_value_may_have_an_exponent():
    assert _parser().parse_args(["run", "04", "-p", "c", "-5e-1"]).p == [["c", "-5e-1"]]


def test_the_command_is_ready_for_an_interrupt_before_numpy_loads():
    code = "import sys, oprisk_lib._cli; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
