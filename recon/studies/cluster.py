"""The runs of a campaign on a Dask cluster. A worker needs the same edl-recon, and none of the client's files."""

from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from recon.compilation.programs import SOURCE_HASH
from recon.errors import ComputationError, InputError
from recon.formats.code import extra

_PATIENCE = 30  # s, for a scheduler and then for its first worker

Outcome = TypeVar("Outcome")


def on_cluster(
    attempt: Callable[[int, int], Outcome], seeds: dict[int, int], address: str, died: Outcome
) -> Generator[tuple[int, Outcome], None, None]:
    """The outcome of each run's number and seed, as they finish."""
    distributed, version = extra("distributed", "cluster", "scheduler: a cluster"), SOURCE_HASH
    import cloudpickle

    # A nested function is sent whole. Any other would be looked up on the worker, whose own might check nothing.
    def run(task: bytes, number: int, seed: int) -> Any:
        import importlib
        import pickle

        try:
            found = importlib.import_module("recon.compilation.programs").SOURCE_HASH
        except (ImportError, AttributeError):
            found = None
        if found != version:
            return importlib.import_module("distributed").get_worker().address
        return [pickle.loads(task)(number, seed)]

    with _connected(distributed, address) as client:
        task = client.submit(bytes, cloudpickle.dumps(attempt))  # so it is sent once
        numbers = {client.submit(run, task, number, seed, pure=False): number for number, seed in seeds.items()}
        for future in distributed.as_completed(list(numbers), loop=client.loop):
            try:
                answer = future.result()
            except distributed.KilledWorker:
                answer = [died]
            except Exception as error:  # of the cluster, not of the run, so it is not put in the journal
                raise ComputationError(
                    f"the cluster at {address} failed ({type(error).__name__}: {error}); repeat the command to resume"
                ) from None
            if isinstance(answer, str):
                raise InputError(
                    f"scheduler: the worker at {answer} has another version of edl-recon, or none; install this one "
                    "there and restart it, and then repeat the command to resume"
                )
            yield numbers.pop(future), answer[0]


@contextmanager
def _connected(distributed: Any, address: str) -> Iterator[Any]:
    try:
        client = distributed.Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"scheduler: cannot reach {address} ({error}); start one with `dask scheduler`") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_PATIENCE)
        except TimeoutError:
            raise InputError(f"scheduler: {address} has no workers; start them with `dask worker {address}`") from None
        yield client
