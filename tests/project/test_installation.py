import re
import shutil
import subprocess
import sys
import tomllib

import pytest
from figures import transcripts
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
    printed = call(python.with_name("recon"), "demo", "--out", "demo", cwd=tmp_path)
    assert "report.html" in printed
    assert 'its extra "explore"' in printed
    assert (tmp_path / "demo" / "report.html").is_file()


@pytest.mark.parametrize("version", ["3.11", "3.13"])
def test_the_tutorial_runs_as_written_from_a_wheel_in_an_empty_folder(version, tmp_path, monkeypatch):
    monkeypatch.setenv("PYENV_VERSION", version)  # or pyenv, where it is used, would hide that version
    if not shutil.which(f"python{version}") or subprocess.run([f"python{version}", "--version"]).returncode:
        pytest.skip(f"needs python{version}")
    shutil.copytree(ROOT, tmp_path / "source", ignore=LEFT_OUT)
    call(sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, cwd=tmp_path / "source")
    call(f"python{version}", "-m", "venv", "environment", cwd=tmp_path)
    programs, (wheel,) = tmp_path / "environment" / "bin", tmp_path.glob("*.whl")
    call(programs / "python", "-m", "pip", "install", "--quiet", f"{wheel}[explore]", cwd=tmp_path)
    (tmp_path / "empty").mkdir()
    text, pictures = transcripts.follow(ROOT / "docs/start/tutorial.md", tmp_path / "empty", programs)
    _, unit, corrected, first, final, scores = re.findall(r"```text\n(.*?)```", text, re.DOTALL)
    assert "are they in ft?" in unit
    assert corrected == "Nothing looks wrong.\n"
    assert float(re.search(r"fads.clock_offset should be (\S+) s", first)[1]) == pytest.approx(-1.5, abs=0.2)
    assert "is p6 itself" in first
    assert "The data are sound" in final
    assert "warning" not in final
    assert [int(share) > 75 for share in re.findall(r"(\d+)% within", scores)] == [True] * 5
    assert len(pictures) == 5


def test_the_lowest_version_of_every_dependency_works(tmp_path):
    project, python = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"], tmp_path / "bin" / "python"
    extras = [
        each
        for name in ("cluster", "explore", "ports", "spice", "tables", "terrain")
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
    assert "explore.html" in call(recon, "check", "case", "--explore", "raw", cwd=tmp_path)
    search = "--ports", 5, "--population", 4, "--generations", 1
    call(recon, "ports", "ballistic", *search, "--no-returns", "--no-report", cwd=tmp_path)
