import json
import os

import numpy as np
import pytest

from recon import InputError
from recon.studies.campaign import Resources, run_campaign, run_seed


@pytest.fixture
def draw():
    """Local, so that it travels to workers whole."""
    return lambda number, seed: {"number": number, "value": np.random.default_rng(seed).random()}


def test_results_depend_on_the_seed_and_not_on_the_workers(draw):
    one, two = (run_campaign(draw, 7, 3, {}, Resources(workers)) for workers in (1, 2))
    assert one == two
    assert [run.result for run in one] == [draw(run.number, run.seed) for run in one]
    assert len({run_seed(seed, number) for seed in range(30) for number in range(30)}) == 900


def test_a_run_that_raises_or_kills_its_process_is_counted_and_harms_no_other():
    def task(number, seed):
        if number == 2:
            os._exit(1)
        return {"value": 1 / (number != 1)}

    failures = [run.failure for run in run_campaign(task, 5, 0, {}, Resources(1))]
    assert failures == ["", "ZeroDivisionError: division by zero", "the worker process died", "", ""]


def test_an_interrupted_campaign_resumes_without_repeating_a_finished_run(tmp_path):
    resources, log = Resources(1, journal=tmp_path / "journal.jsonl"), tmp_path / "log"

    def task(number, seed):
        with log.open("a") as file:
            file.write(f"{seed}\n")
        return {"seed": seed}

    def interrupt(stage, fraction):
        if fraction >= 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_campaign(task, 6, 0, {}, resources, interrupt)
    with resources.journal.open("a") as file:
        file.write('\n{"number": 3, "se')
    resumed = run_campaign(task, 6, 0, {}, resources)
    assert run_campaign(task, 6, 0, {}, resources) == resumed
    assert log.read_text().split() == [str(run.result["seed"]) for run in resumed]


def test_a_failed_run_is_tried_again_on_resuming(tmp_path):
    resources, mended = Resources(1, journal=tmp_path / "journal.jsonl"), tmp_path / "mended"
    assert run_campaign(lambda number, seed: json.loads(mended.read_text()), 1, 0, {}, resources)[0].failure
    mended.write_text("{}")
    assert not run_campaign(lambda number, seed: json.loads(mended.read_text()), 1, 0, {}, resources)[0].failure


def test_the_journal_of_another_campaign_is_refused_and_kept(draw, tmp_path):
    resources = Resources(1, journal=tmp_path / "journal.jsonl")
    run_campaign(draw, 1, 0, {"estimator": "ekf"}, resources)
    before = resources.journal.read_text()
    with pytest.raises(InputError, match="different estimator and seed"):
        run_campaign(draw, 1, 1, {"estimator": "ukf"}, resources)
    assert resources.journal.read_text() == before


@pytest.mark.parametrize(
    ("runs", "resources", "message"),
    [
        (0, Resources(), "runs: must be"),
        (1, Resources(0), "workers: must be"),
        (1, Resources(1, "x"), "with a scheduler"),
    ],
)
def test_bad_counts_are_refused(draw, runs, resources, message):
    with pytest.raises(InputError, match=message):
        run_campaign(draw, runs, 0, {}, resources)
