"""From the entry state to a path that the full pass can be linearised about."""

from recon.reconstruction.estimation.hypotheses import best_start
from recon.reconstruction.estimation.learning import can_learn
from recon.reconstruction.estimation.passes import Method, Plan
from recon.reconstruction.estimation.repeats import first_path, last_lesson
from recon.reconstruction.flight import Flight
from recon.runtime import Progress


def start(flight: Flight, method: Method, progress: Progress) -> Plan:
    """The plan of the first pass that gives a result."""
    if method.iterations == 1:
        return Plan(settled(flight, method, progress), method, gives_result=True)
    first = first_path(flight, method, _labelled(progress))
    flight, path, _ = last_lesson(first)
    reference = path if flight.heading_noise is None else None
    return Plan(flight, method, gives_result=True, reference=reference, noise_factors=first.noise_factors, iteration=2)


def settled(flight: Flight, method: Method, progress: Progress) -> Flight:
    """With the heading, the false locks, the clocks, the ground and the typical sizes as coarse passes find them."""
    if can_learn(flight):
        return last_lesson(first_path(flight, method, _labelled(progress))).flight
    return best_start(flight, method, _labelled(progress)).plan.whole


def _labelled(progress: Progress) -> Progress:
    return lambda stage, done: progress("First passes", done)
