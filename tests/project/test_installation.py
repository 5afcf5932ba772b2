import shutil
import subprocess
import sys
import tomllib

import pytest
from support import ROOT

pytestmark = pytest.mark.slow
LEFT_OUT = shutil.ignore_patterns(".*", "build", "dist", "out", "*.egg-info", "__pycache__")


def call(*command, cwd):
    return subprocess.run(
        [str(part) for part in command], cwd=cwd, check=True, text=True, stdout=subprocess.PIPE
    ).stdout


def test_a_wheel_and_a_git_url_install_the_same_files_whose_demo_runs_outside_the_checkout(tmp_path):
    """The environment is empty, so a dependency or a data file that is not declared fails here."""
    source, python = tmp_path / "source", tmp_path / "environment" / "bin" / "python"
    shutil.copytree(ROOT, source, ignore=LEFT_OUT)
    call("git", "init", "--quiet", cwd=source)
    call("git", "add", ".", cwd=source)
    call("git", "-c", "user.name=test", "-c", "user.email=test@example.org", "commit", "-qm", "Copy", cwd=source)
    call(sys.executable, "-m", "build", "--outdir", tmp_path / "dist", cwd=source)
    call(sys.executable, "-m", "venv", "environment", cwd=tmp_path)
    installed = []
    for package in [f"git+{source.as_uri()}", *(tmp_path / "dist").glob("*.whl")]:
        call(python, "-m", "pip", "uninstall", "--quiet", "--yes", "edl-recon", cwd=tmp_path)
        call(python, "-m", "pip", "install", "--quiet", "--no-compile", package, cwd=tmp_path)
        (folder,) = (tmp_path / "environment").glob("lib/*/site-packages/recon")
        installed.append({file: file.read_bytes() for file in folder.rglob("*") if file.is_file()})
    assert installed[0] == installed[1]
    assert "report.html" in call(python.with_name("recon"), "demo", "--out", "demo", cwd=tmp_path)
    assert (tmp_path / "demo" / "report.html").is_file()


def test_the_lowest_version_of_every_dependency_works(tmp_path):
    project, python = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"], tmp_path / "bin" / "python"
    extras = [
        each
        for name in ("cluster", "ports", "spice", "tables", "terrain")
        for each in project["optional-dependencies"][name]
    ]
    lowest = [each.partition(",")[0].replace(">=", "==") for each in project["dependencies"] + extras]
    call(sys.executable, "-m", "venv", ".", cwd=tmp_path)
    shutil.copytree(ROOT, tmp_path / "source", ignore=LEFT_OUT)
    tools = "pytest", "pymap3d", "oem"
    call(python, "-m", "pip", "install", "--quiet", "--no-compile", "./source", *lowest, *tools, cwd=tmp_path)
    for name in ("recon", "filters", "datasets"):  # so that the installed ones are tested
        shutil.rmtree(tmp_path / "source" / name)
    tests = ["formats", "planets/test_terrain.py", "studies/test_campaign.py", "reconstruction/export/test_spice.py"]
    call(python, "-m", "pytest", "-q", "-x", "-m", "not slow", *tests, cwd=tmp_path / "source" / "tests")
    recon = python.with_name("recon")
    assert "Reconstruct" in call(recon, "--help", cwd=tmp_path)
    call(recon, "simulate", "ballistic", "--out", "case", cwd=tmp_path)
    assert "report.html" in call(recon, "reconstruct", "case", cwd=tmp_path)
    search = "--ports", 5, "--population", 4, "--generations", 1
    call(recon, "ports", "ballistic", *search, "--no-returns", "--no-report", cwd=tmp_path)
