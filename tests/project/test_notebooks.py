import nbformat
import pytest
from nbclient import NotebookClient
from support import ROOT

# What each must have shown by its end, and how many figures.
CLAIMS = {
    "1-reconstruct": ("honesty['RMS error over sigma'].max() < 3", 1),
    "2-atmospheres": ("(np.log(alike.density).std('member') < np.log(season.density).std('member')).all()", 2),
    "3-validate": (
        "list(table.sigmas[:2]) == ['overconfident', 'honest'] and table.rms.iloc[2] < table.rms.iloc[0]",
        1,
    ),
    "4-close-the-loop": ("median.estimate['truth'] < median.estimate['after'] < median.low['before']", 3),
}
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))


def test_notebooks_are_stored_without_outputs():
    assert [path.stem for path in NOTEBOOKS] == list(CLAIMS)
    assert not any(cell.get("outputs") for path in NOTEBOOKS for cell in nbformat.read(path, 4).cells)


@pytest.mark.slow
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs_without_warnings_and_shows_what_it_says(path, tmp_path):
    book, (claim, figures) = nbformat.read(path, 4), CLAIMS[path.stem]
    book.cells.append(nbformat.v4.new_code_cell(f"assert {claim}"))
    client = NotebookClient(book, resources={"metadata": {"path": tmp_path}})
    outputs = [output for cell in client.execute().cells for output in cell.get("outputs", [])]
    assert [output.text for output in outputs if "Warning" in output.get("text", "")] == []
    assert sum("image/png" in output.get("data", {}) for output in outputs) == figures
