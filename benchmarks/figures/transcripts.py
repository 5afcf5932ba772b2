"""Follow a page of the manual as a reader would, and put what it prints and draws into the page.

The `sh` and `python` blocks are run in order, in one folder, down to the last of these marks:

- `<!-- output -->` before a `text` block gives it what the block above printed. `<!-- output: 12 -->` keeps 12 lines.
- `<!-- picture: FILE -->` before an image copies that file to it. Of an HTML file it takes a screenshot, whose height
  in pixels may follow the name.

A block whose first line is a comment with a file's name, such as `# mine.toml`, is written to that file.
"""

import contextlib
import io
import os
import re
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path
from typing import Any

from figures.pages import ROOT

BROWSER = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
_STEPS = re.compile(
    r"(?m)^(?P<mark> *<!-- output(?:: (?P<lines>\d+))? -->\n)?"
    r"(?P<indent> *)```(?P<language>\w*)\n(?P<code>(?s:.*?))^ *```$"
    r"|^ *<!-- picture: (?P<source>\S+)(?: (?P<height>\d+))? -->\n *!\[[^\]]*\]\((?P<target>[^)]+)\)"
)
_NEEDS_MORE = re.compile(r"(?m)^(curl|dask|make|pip) ")  # the network, a cluster or a clone
_NAMED = re.compile(r"# ([\w./-]+\.\w+)\n")


def has_marks(page: Path) -> bool:
    return any(step["mark"] or step["source"] for step in _STEPS.finditer(page.read_text("utf-8")))


def follow(page: Path, folder: Path, programs: Path = Path(sys.executable).parent) -> tuple[str, dict[Path, bytes]]:
    """The page with its outputs, and its pictures by their paths. Shell blocks find `recon` in `programs` first."""
    text, pictures, names, printed = page.read_text("utf-8"), {}, {"__name__": "page"}, ""
    last = max(step.start() for step in _STEPS.finditer(text) if step["mark"] or step["source"])
    if re.search(r"[ \"]examples/", text[:last]):
        shutil.copytree(ROOT / "examples", folder / "examples")

    def take(step: re.Match[str]) -> str:
        nonlocal printed
        if step.start() > last:
            return step[0]
        if step["source"]:
            pictures[(page.parent / step["target"]).resolve()] = _picture(folder, step["source"], step["height"])
        elif step["mark"]:
            lines = [line.rstrip() for line in printed.strip("\n").splitlines()]
            kept = lines[: int(step["lines"] or len(lines))]
            block = "\n".join(["```text", *kept, *["..."] * (kept != lines), "```"])
            return step["mark"] + textwrap.indent(block, step["indent"])
        elif named := _NAMED.match(code := textwrap.dedent(step["code"])):
            (folder / named[1]).parent.mkdir(parents=True, exist_ok=True)
            (folder / named[1]).write_text(code, "utf-8")
        elif step["language"] == "sh" and not _NEEDS_MORE.search(code):
            printed = _shell(code, folder, programs)
        elif step["language"] == "python":
            printed = _python(code, folder, names)
        return step[0]

    return _STEPS.sub(take, text), pictures


def _shell(code: str, folder: Path, programs: Path) -> str:
    environment = os.environ | {"PATH": f"{programs}{os.pathsep}{os.environ['PATH']}", "PYTHONUNBUFFERED": "1"}
    streams: dict[str, Any] = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8"}
    done = subprocess.run(["bash", "-ec", code], cwd=folder, env=environment, **streams)
    if done.returncode:
        raise RuntimeError(f"{code}ended with status {done.returncode}:\n{done.stdout}")
    return str(done.stdout)


def _python(code: str, folder: Path, names: dict[str, Any]) -> str:
    with contextlib.chdir(folder), contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(code, names)
    return printed.getvalue()


def _picture(folder: Path, source: str, height: str | None) -> bytes:
    name, mark, place = source.partition("#")
    if not name.endswith(".html"):
        return (folder / name).read_bytes()
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=BROWSER)
        page = browser.new_page(viewport={"width": 1200, "height": int(height or 760)})
        page.goto((folder / name).as_uri() + mark + place)
        page.wait_for_selector("body:not([aria-busy])", timeout=120_000)
        return page.screenshot()
