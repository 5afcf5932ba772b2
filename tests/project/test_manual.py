import re
import tomllib

import pytest
from support import ROOT

import recon
from recon.case.entry import CartesianState
from recon.case.file import CaseFile
from recon.scenario.guidance import Dispersions, Guidance
from recon.scenario.loading import load_scenario
from recon.studies.aerobraking.scenario import CorridorSection

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def text_of(*names):
    """Of the pages with these names, in whichever parts of the manual."""
    return "".join(page.read_text("utf-8") for page in PAGES if page.stem in names)


def block(page, language):
    return re.search(f"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)[1]


@pytest.mark.slow
def test_the_python_examples_of_the_readme_and_the_report_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(block("README.md", "python"), {})
    assert (tmp_path / "out" / "report.html").is_file()
    assert (tmp_path / "entry.png").is_file()
    exec(block("docs/reference/report.md", "python"), {})  # which reads that result
    assert (tmp_path / "review.pdf").is_file()
    exec(block("docs/reference/errors.md", "python"), {})


def test_the_manuals_scenario_changes_its_base(tmp_path):
    (tmp_path / "mine.toml").write_text(block("docs/how-to/simulation.md", "toml"))
    settings = load_scenario(tmp_path / "mine.toml").settings
    assert (settings.fads.rate, len(settings.fads.ports), settings.altimeter) == (20, 7, None)


def test_the_manuals_scenario_takes_a_truth_and_a_prior_from_atmospheres(tmp_path):
    (tmp_path / "mine.toml").write_text(block("docs/how-to/atmospheres.md", "toml"))
    assert load_scenario(tmp_path / "mine.toml").weather.recipe[:3] == ("wagner", 0.2, 1e6)


def test_the_manuals_guided_scenario_changes_its_target(tmp_path):
    (tmp_path / "mine.toml").write_text(block("docs/how-to/guidance.md", "toml"))
    assert load_scenario(tmp_path / "mine.toml").settings.guidance.orbit.apoapsis_altitude == 2e6


def test_the_manuals_estimator_forecasts_with_a_sigma():
    exec(block("docs/how-to/onboard.md", "python"), names := {})
    assert 0 < float(names["forecast"].sigma) < 0.1 * float(names["forecast"].density)


def test_the_manuals_own_estimator_is_scored_and_every_input_is_described():
    exec(block("docs/how-to/own-onboard.md", "python"), names := {})
    assert 0 < names["scores"].drag_error.sel(model="LastRatio") < 0.3
    text = (ROOT / "docs/how-to/own-onboard.md").read_text("utf-8")
    assert [key for key in (*recon.GuidanceInput._fields, *recon.Sample._fields) if f"`{key}`" not in text] == []


@pytest.mark.parametrize(
    ("page", "schema"), [("guidance", Guidance), ("guidance", Dispersions), ("aerobraking", CorridorSection)]
)
def test_every_key_of_a_closed_loop_is_described(page, schema):
    text = text_of(page)
    assert [key for key in schema.model_fields if f"`{key}" not in text] == []


def test_the_manuals_cartesian_entry_is_valid():
    state = CartesianState.model_validate(
        tomllib.loads(block("docs/reference/case-file.md", "toml"))["entry"]["cartesian"]
    )
    assert (state.root() @ state.root().T)[0, 3] == pytest.approx(-1000)


def test_every_key_of_a_case_is_described():
    text = text_of("case-file", "sensors", "tables", "own-sensor", "terrain-and-gravity", "descent")
    sections = CaseFile.model_json_schema()["$defs"]
    keys = {key for section in sections.values() for key in section["properties"]} - {"si_unit"}  # which is derived
    assert {key for key in keys if not re.search(rf"\b{key}\b", text)} == set()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_file_that_is_named_exists(page):
    paths = re.findall(r"`((?:recon|filters|tests|benchmarks|examples)/[\w./-]+)`", page.read_text("utf-8"))
    assert [path for path in paths if not (ROOT / path).exists()] == []


def test_the_readme_links_to_the_five_parts_and_each_part_to_all_of_its_pages():
    parts = [ROOT / "docs" / part for part in ("start", "how-to", "reference", "method", "evidence")]
    assert linked(ROOT / "README.md") == {part / "index.md" for part in parts}
    listed = {page for part in parts for page in linked(part / "index.md") if page.is_relative_to(part)}
    assert listed == {page for page in PAGES[1:] if page.name != "index.md"}


def linked(page):
    return {(page.parent / target).resolve() for target in re.findall(r"\]\(([^):#]+\.md)", page.read_text("utf-8"))}


def test_every_page_that_the_source_names_exists():
    sources = [
        path for top in ("recon", "filters", "datasets", "examples", "benchmarks") for path in (ROOT / top).rglob("*")
    ]
    texts = [path.read_text("utf-8") for path in sources if path.suffix in (".py", ".toml")]
    named = {page for text in texts for page in re.findall(r"docs/[\w/-]+\.md", text)}
    assert len(named) > 10
    assert {page for page in named if not (ROOT / page).is_file()} == set()
