"""`make figures`: how it fills the manual, and that every marked block has a study."""

import re
import runpy

import pytest
from figures import pages, transcripts
from figures.__main__ import STUDIES
from figures.cells import interval, significant, table
from support import ROOT

PAGE = """Before.

<!-- figures: trial.errors -->
| Filter | Paper | Ours |
|---|---|---|
| EKF | 2.0 | old |
| UKF | 1.9 | old |

<!-- figures: trial.headline -->
An old
sentence.

<!-- figures: other.headline -->
Another study's.
"""


@pytest.fixture
def root(tmp_path):
    (tmp_path / "docs").mkdir()
    (tmp_path / "README.md").write_text(PAGE)
    return tmp_path


def test_a_study_replaces_its_own_cells_and_paragraphs_and_nothing_else(root):
    blocks = {"errors": table({"UKF": {"Ours": "1.7"}, "EKF": {"Ours": "1.8"}}), "headline": "New."}
    expected = (
        PAGE.replace("2.0 | old", "2.0 | 1.8").replace("1.9 | old", "1.9 | 1.7").replace("An old\nsentence", "New")
    )
    assert pages.filled("trial", blocks, root) == {root / "README.md": expected}


@pytest.mark.parametrize(
    ("blocks", "message"),
    [
        ({"headline": "New."}, "have errors"),
        ({"headline": "New.", "errors": table({"PF": {"Ours": "1"}})}, "0 rows labelled 'PF'"),
        ({"headline": "New.", "errors": table({"EKF": {"Mine": "1"}})}, "0 columns headed 'Mine'"),
    ],
)
def test_a_block_that_its_page_has_no_place_for_is_an_error(root, blocks, message):
    with pytest.raises(pages.MismatchError, match=message):
        pages.filled("trial", blocks, root)


def test_cells_keep_their_significant_digits():
    assert [significant(each) for each in (0.0996, 1.0, 1234, float("nan"))] == ["0.10", "1.0", "1,200", "-"]
    assert interval(-0.001, -0.5, 0.25) == "0.00 (-0.50 to 0.25)"


def test_a_transcript_writes_files_runs_blocks_in_order_and_takes_their_output(tmp_path):
    steps = "```toml\n# a.toml\nx = 1\n```\n```sh\ntail -n 1 a.toml\n```\n<!-- output -->\n```text\n{}```\n"
    steps += "```python\nprint(*range(3), sep='\\n')\n```\n<!-- output: 2 -->\n```text\n{}```\n```sh\nfalse\n```\n"
    (tmp_path / "page.md").write_text(steps.format("stale\n", ""))
    assert transcripts.follow(tmp_path / "page.md", tmp_path) == (steps.format("x = 1\n", "0\n1\n...\n"), {})


def test_every_marked_block_has_a_study_and_every_study_is_in_the_record():
    assert {study for study, _ in pages.marked()} - {"record"} <= STUDIES.keys()
    record = (ROOT / "docs/evidence/index.md").read_text("utf-8")
    assert set(re.findall(r"(?m)^\| `([\w-]+)` \|", record)) == STUDIES.keys()


@pytest.mark.parametrize("name", STUDIES)
def test_every_study_loads(name):
    assert callable(runpy.run_path(str(STUDIES[name]))["figures"])


@pytest.mark.parametrize("page", pages.pages(), ids=lambda page: page.name)
def test_no_output_of_the_manual_is_empty(page):
    assert not re.search(r"```text\n *```", page.read_text("utf-8"))
