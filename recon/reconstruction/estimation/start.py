"""From the entry state to a path that the full pass can be linearised about."""

from recon.reconstruction.estimation.coarse import coarsened
from recon.reconstruction.estimation.passes import Method, Pass, Plan
from recon.reconstruction.estimation.repeats import best_start, iterate
from recon.reconstruction.flight import Flight
from recon.runtime import Progress


def start(flight: Flight, method: Method, progress: Progress) -> Plan:
    """The plan of the first pass that gives a result."""
    first = coarse_pass(flight, method, progress)
    if method.iterations == 1:
        return Plan(first.plan.whole, method, gives_result=True)
    first = iterate(first, progress)
    path = first.path if first.plan.coarse is None else first.plan.coarse.fill_in(first.path)
    return Plan(
        first.plan.whole, method, gives_result=True, reference=path, noise_factors=first.noise_factors, iteration=2
    )


def coarse_pass(flight: Flight, method: Method, progress: Progress) -> Pass:
    """From the best heading, and without any false lock."""

    def labelled(stage: str, done: float) -> None:
        progress("First pass", done)

    coarse = coarsened(flight)
    return best_start(Pass(Plan(coarse.flight, method, coarse=coarse), labelled), labelled)
