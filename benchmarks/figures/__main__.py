"""Measure the manual's figures, and write them into its pages. docs/evidence/index.md describes the command."""

import argparse
import hashlib
import os
import runpy
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

from figures import pages, transcripts
from figures.pages import ROOT

PRODUCT = ("recon", "filters", "datasets")
FOLDERS = (Path(__file__).parent / "studies", ROOT / "examples" / "papers")
STUDIES = {path.stem: path for folder in FOLDERS for path in sorted(folder.glob("[!_]*.py"))}
TRANSCRIPTS = {str(page.relative_to(ROOT)): page for page in pages.pages() if transcripts.has_marks(page)}


def measure(name: str, trial: bool) -> None:
    """A study returns None if it needs reference data that are absent."""
    started, out = time.monotonic(), _workshop(name, trial)
    resumed = any(out.iterdir())
    if (blocks := runpy.run_path(str(STUDIES[name]))["figures"](out, trial)) is None:
        print(f"{name}: left as it is, because its reference data are absent")
        return
    for label, block in blocks.items():
        print(f"\n{name}.{label}", block if isinstance(block, str) else block.to_string(na_rep=""), sep="\n")
    texts = pages.filled(name, blocks)
    if not trial:
        _write(texts)
        minutes = None if resumed else f"{max(time.monotonic() - started, 60) / 60:.0f}"
        record = pd.DataFrame({"Minutes": minutes, "Product": _commit()}, [f"`{name}`"])
        _write(pages.filled("record", {"studies": record}))


def transcribe(page: Path, trial: bool) -> None:
    before = page.read_text("utf-8")
    with tempfile.TemporaryDirectory() as folder:
        text, pictures = transcripts.follow(page, Path(folder))
    if page.read_text("utf-8") != before:
        raise pages.MismatchError(f"{page}: was edited while it ran")
    if not trial:
        _write({page: text})
        for path, picture in pictures.items():
            path.write_bytes(picture)


def _workshop(name: str, trial: bool) -> Path:
    """The folder in which a study may keep its campaigns, for as long as the product does not change."""
    files = sorted(path for top in PRODUCT for path in (ROOT / top).rglob("*") if path.suffix in (".py", ".toml"))
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()[:12]
    out = ROOT / "build" / "figures" / (name + "-trial" * trial) / digest
    for stale in set(out.parent.glob("*")) - {out}:
        shutil.rmtree(stale)
    out.mkdir(parents=True, exist_ok=True)
    return out


def _commit() -> str:
    """The last that changed the product."""
    last, edits = (
        subprocess.check_output(["git", *words, "--", *PRODUCT], cwd=ROOT, text=True).strip()
        for words in (["log", "-1", "--format=%h"], ["status", "--porcelain"])
    )
    return last + ", edited" * bool(edits)


def _write(texts: dict[Path, str]) -> None:
    for page, text in texts.items():
        page.write_text(text, "utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="studies, or the paths of pages; by default all")
    parser.add_argument("--trial", action="store_true", help="make only a few runs of each, and write nothing")
    options = parser.parse_args()
    names = options.names or [*TRANSCRIPTS, *STUDIES]
    if unknown := [name for name in names if name not in STUDIES | TRANSCRIPTS]:
        parser.error(f"{unknown[0]} is none of {', '.join([*STUDIES, *TRANSCRIPTS])}")
    os.environ.setdefault("MPLBACKEND", "agg")
    if len(names) > 1:  # each in a process of its own, so that one failure does not lose the others
        command = [sys.executable, "-m", "figures", *["--trial"] * options.trial]
        if failed := [name for name in names if subprocess.run([*command, name]).returncode]:
            sys.exit(f"These failed: {', '.join(failed)}")
        return
    print(f"\n== {names[0]}", flush=True)
    if names[0] in STUDIES:
        measure(names[0], options.trial)
    else:
        transcribe(TRANSCRIPTS[names[0]], options.trial)


if __name__ == "__main__":
    main()
