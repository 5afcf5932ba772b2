"""The likely cause of each misfit, from the evidence."""

from typing import NamedTuple

from recon.reconstruction.diagnosis.symptoms import misfits, refuted_sizes
from recon.reconstruction.diagnosis.twin import needed_errors
from recon.reconstruction.estimation.outcome import Outcome
from recon.runtime import Progress


class Diagnosis(NamedTuple):
    causes: dict[str, str]  # by the name of each instrument that does not fit; empty where the evidence points to none
    refuted: list[str]

    @property
    def likely_cause(self) -> str:
        return "; and ".join(dict.fromkeys(filter(None, self.causes.values())))


def diagnose(outcome: Outcome, progress: Progress) -> Diagnosis:
    causes, refuted = misfits(outcome), refuted_sizes(outcome)
    if all(causes.values()):
        return Diagnosis(causes, refuted)
    if needed := needed_errors(outcome.flight, progress):
        # The errors that the flight does have were only strained by those that it lacks.
        return Diagnosis(dict.fromkeys(causes, needed), [])
    shared = " and ".join(f"that {each}" for each in refuted)
    return Diagnosis({name: cause or shared for name, cause in causes.items()}, refuted)
