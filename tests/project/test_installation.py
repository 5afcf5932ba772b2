import shutil
import subprocess
import sys

import pytest
from support import ROOT

pytestmark = pytest.mark.slow


def call(*command, cwd):
    return subprocess.run(
        [str(part) for part in command], cwd=cwd, check=True, text=True, stdout=subprocess.PIPE
    ).stdout


def test_the_demo_runs_outside_the_checkout_from_a_wheel_and_from_a_git_url(tmp_path):
    """The environment is empty, so a dependency or a data file that is not declared fails here."""
    source, python = tmp_path / "source", tmp_path / "environment" / "bin" / "python"
    shutil.copytree(
        ROOT, source, ignore=shutil.ignore_patterns(".*", "build", "dist", "out", "*.egg-info", "__pycache__")
    )
    call("git", "init", "--quiet", cwd=source)
    call("git", "add", ".", cwd=source)
    call("git", "-c", "user.name=test", "-c", "user.email=test@example.org", "commit", "-qm", "Copy", cwd=source)
    call(sys.executable, "-m", "build", "--outdir", tmp_path / "dist", cwd=source)
    call(sys.executable, "-m", "venv", "environment", cwd=tmp_path)
    for number, package in enumerate([*(tmp_path / "dist").glob("*.whl"), f"git+{source.as_uri()}"]):
        call(python, "-m", "pip", "install", "--quiet", package, cwd=tmp_path)
        assert "report.html" in call(python.with_name("recon"), "demo", "--out", f"demo{number}", cwd=tmp_path)
        call(python, "-m", "pip", "uninstall", "--quiet", "--yes", "edl-recon", cwd=tmp_path)
    assert (tmp_path / "demo1" / "report.html").is_file()
