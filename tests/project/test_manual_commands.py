"""The `recon` commands in the manual's shell blocks."""

import re
import shlex
import shutil

import pytest
from support import ROOT
from typer.main import get_command
from typer.testing import CliRunner

import recon
from recon.cli.commands import app


def commands(page):
    blocks = re.findall(r"```sh\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
    lines = (block.replace("\\\n", "").strip().splitlines() for block in blocks)
    return [[shlex.split(line.partition(" | ")[0], comments=True) for line in block] for block in lines]


PAGES = [page for page in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))] if commands(page)]
# A block with one of these needs the network or a cluster.
ONLY_PARSED = ("curl", "dask", "python")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_command_has_the_options_that_it_is_given(page):
    for words in (words[1:] for block in commands(page) for words in block if words[0] == "recon"):
        command = get_command(app)
        while hasattr(command, "commands"):
            command = command.commands[words.pop(0)]
        assert command.make_context("recon", words).args == []


@pytest.fixture(scope="module")
def reconstructed(simulated, tmp_path_factory):
    return recon.save(recon.reconstruct(recon.load_case(simulated("ballistic"))), tmp_path_factory.mktemp("out"))[0]


@pytest.mark.slow  # test_installation.py runs the tutorial
@pytest.mark.parametrize("page", [page for page in PAGES if page.stem != "tutorial"], ids=lambda page: page.name)
def test_the_commands_of_a_page_succeed_in_order_with_two_runs_each(page, ballistic, reconstructed, demo, monkeypatch):
    monkeypatch.chdir(ballistic.parent)
    shutil.copytree(reconstructed.parent, "out")
    shutil.copytree(ROOT / "examples", "examples")
    for text, name in re.findall(r"```toml\n(# ([\w-]+\.toml)\n.*?)```", page.read_text("utf-8"), re.DOTALL):
        (ballistic.parent / name).write_text(text, "utf-8")
    blocks = [block for block in commands(page) if not any(words[0] in ONLY_PARSED for words in block)]
    for words in (words[1:] for block in blocks for words in block if words[0] == "recon"):
        if words[:2] == ["demo", "--out"] and len(words) == 3:
            shutil.copytree(demo()[0], words[2])
            continue
        if "--runs" in words or words[0] == "validate":
            words += ["--runs", "2", *["--histories", "0"] * ("--histories" in words)]
        outcome = CliRunner().invoke(app, words, catch_exceptions=False)
        assert outcome.exit_code == 0, (words, outcome.output)
        if words[0] == "init":  # the reader's part
            shutil.copytree(ballistic, words[1], dirs_exist_ok=True)
