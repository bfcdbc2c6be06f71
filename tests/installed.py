"""The installed product, outside the checkout. Slow, so only `make wheel-check` runs it."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from uv import find_uv_bin

ROOT = Path(__file__).parents[1]
PRIVATE = ["data/our_losses.csv", "chapters/out.ipynb", "book/notes.xlsx", "oprisk_lib/losses.csv"]


def call(*command, cwd=None):
    environment = {k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "VIRTUAL_ENV")}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """A commit of the working tree, with a user's private files lying about in it."""
    copy = tmp_path_factory.mktemp("repository")
    for name in call("git", "ls-files", "-z", cwd=ROOT).split("\0")[:-1]:
        (copy / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, copy / name)
    call("git", "init", cwd=copy)
    call("git", "add", ".", cwd=copy)
    call("git", "-c", "user.name=test", "-c", "user.email=", "commit", "-m", "Copy", cwd=copy)
    for name in PRIVATE:
        (copy / name).write_text("private", "utf-8")
    return copy


@pytest.fixture(scope="module")
def wheel(repository, tmp_path_factory):
    out = tmp_path_factory.mktemp("dist")
    call(find_uv_bin(), "build", "--python", sys.executable, "--out-dir", out, cwd=repository)
    return next(out.glob("*.whl"))  # built from the source distribution, so that is checked too


def install(what, folder):
    uv, scripts = find_uv_bin(), folder / "env" / "bin"
    call(uv, "venv", "--python", sys.executable, scripts.parent)
    pins = ["-c", ROOT / "requirements.lock"]
    call(uv, "pip", "install", "--python", scripts / "python", *pins, what, cwd=folder)
    return scripts


def test_the_wheel_holds_no_private_file(wheel):
    with zipfile.ZipFile(wheel) as archive:
        assert "oprisk_lib/_bundled/data/orx_events.csv" in archive.namelist()
        assert not [name for name in archive.namelist() if archive.read(name) == b"private"]


def test_from_a_wheel(wheel, tmp_path):
    scripts = install(wheel, tmp_path)
    call(scripts / "oprisk", "book", "--strict", "--out", "book", cwd=tmp_path)
    assert "Where to start" in (tmp_path / "book/index.html").read_text(encoding="utf-8")
    call(scripts / "oprisk", "run", "5", "-p", "tau_high", "7", "--out", "run", cwd=tmp_path)
    assert "τ = 7" in (tmp_path / "run/05_orx_application.html").read_text(encoding="utf-8")
    call(scripts / "oprisk", "report", ROOT / "data/simulated_bank.csv", cwd=tmp_path)
    assert (tmp_path / "oprisk-out/model.json").is_file()


def test_from_a_git_url(repository, tmp_path):
    scripts = install(f"git+{repository.as_uri()}", tmp_path)
    call(scripts / "oprisk", "book", "--out", "book", cwd=tmp_path)
    assert (tmp_path / "book/chapters/07_your_own_losses.html").is_file()
    call(scripts / "oprisk", "run", "capital", "--out", "run", cwd=tmp_path)
    assert (tmp_path / "run/06_capital.ipynb").is_file()
    chapter = repository / "chapters/01_homogeneous_poisson.ipynb"
    call(scripts / "papermill", chapter, "out.ipynb", "-p", "nu_r", "20", cwd=tmp_path)
    assert "nu_r = 20" in (tmp_path / "out.ipynb").read_text(encoding="utf-8")
