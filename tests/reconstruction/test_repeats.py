"""Why a pass is made again. Each case has the shape of the plain ballistic one, so the filter is compiled once."""

import logging

import pytest
from support import edit, rewrite, z

import recon
from recon.filters.passes import Diverged
from recon.reconstruction.estimation import passes

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture
def reasons(ballistic, caplog):
    def of(**options):
        with caplog.at_level(logging.INFO, "recon"):
            result = recon.reconstruct(recon.load_case(ballistic), **options)
        assert z(result, ballistic, "density") < 3
        return [record.args[0] for record in caplog.records if record.name == "recon"]

    return of


@pytest.mark.parametrize(("iterations", "repeats"), [(None, 0), (1, 0), (2, 0), (4, 2)])
def test_a_clean_flight_gets_only_the_passes_that_are_asked_for(reasons, iterations, repeats):
    assert reasons(iterations=iterations) == ["more iterations were asked for"] * repeats


def test_a_false_lock_is_tried_without(ballistic, reasons):
    rewrite(ballistic / "altimeter.csv", lambda table: table.assign(height=table.height + 700 * (table.index < 4)))
    assert set(reasons()) == {"the altimeter may have had a false lock"}


def test_a_leak_that_was_believed_at_first_is_left_out_whole(ballistic, reasons):
    rewrite(
        ballistic / "fads.csv",
        lambda table: table.assign(
            p4=table.p4 * (1 - 0.0025 * (table.index - 120) * table.index.isin(range(120, 240)))
        ),
    )
    assert "part of a faulty run passed the gate" in reasons()


def test_an_unknown_roll_is_tried_all_round(ballistic, reasons):
    edit(ballistic, {"entry.roll.sigma": "70 deg"})
    assert reasons().count("the heading is not known") == 7


def test_every_sample_is_used_if_the_coarse_pass_diverges(reasons, monkeypatch):
    real = passes.ForwardPass

    def failing(problem, *arguments, **options):
        forward = real(problem, *arguments, **options)
        if len(problem.observed) < 2000:
            raise Diverged(len(problem.observed) - 1, forward.innovations)
        return forward

    monkeypatch.setattr(passes, "ForwardPass", failing)
    assert reasons()[-1].startswith("the coarse pass failed")
