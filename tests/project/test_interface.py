"""A program that was written against a release must keep working. `interface.txt` holds all that was released."""

import pytest
from interface import STUB, breaks, present, recorded, stub


def test_every_released_name_argument_and_flag_is_as_it_was():
    assert breaks(recorded(), present()) == []


def test_whatever_is_public_is_on_record_and_has_its_types():
    assert sorted(present().keys() - recorded().keys()) == [], "if these are meant to be public, run `make interface`"
    assert STUB.read_text("utf-8") == stub(), "run `make interface`"


@pytest.mark.parametrize(
    ("change", "broken"),
    [
        (lambda now: now.pop("recon.tune"), True),
        (lambda now: now.pop("recon onboard fit --no-echo"), True),
        (lambda now: now.update({"recon.simulate out": "keyword or position 3, required"}), True),
        (lambda now: now.update({"recon.reconstruct filter": "keyword-only, 'ukf'"}), True),
        (lambda now: now.update({"recon check --strict": "flag, required"}), True),
        (lambda now: now.update({"recon check --strict": "flag, False"}), False),
        (lambda now: now.update({"recon.new": "function", "recon.new case": "keyword or position 1, required"}), False),
    ],
)
def test_a_loss_or_a_new_demand_is_a_break_and_an_addition_is_none(change, broken):
    change(now := recorded())
    assert len(breaks(recorded(), now)) == broken
