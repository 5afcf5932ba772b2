"""Many seeded runs of one task, on local cores or a Dask cluster, with a journal to resume from."""

import hashlib
import json
import os
import signal
import tempfile
from collections.abc import Callable, Generator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, wait
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import jax
import numpy as np
from pydantic import BaseModel

from recon.compilation.programs import SOURCE_HASH
from recon.errors import ComputationError, InputError
from recon.formats.output.staging import check_writable
from recon.runtime import Progress, check_count, check_seed, silent
from recon.studies.cluster import on_cluster

Task = Callable[[int, int], dict[str, Any]]  # from a run's number and its seed to a result that JSON can hold
_Outcome = tuple[dict[str, Any], str]
_Outcomes = Generator[tuple[int, _Outcome], None, None]

_MOST_RUNS = 10_000_000
# A flight can need a gigabyte more than the first did, which loky would take for a leak and restart the worker for.
# The workers fill the cores, so XLA needs no threads of its own.
_WORKER_ENVIRONMENT = {"LOKY_MAX_MEMORY_LEAK_SIZE": "3e9", "PJRT_NPROC": "1"}
_DIED: _Outcome = {}, "the worker process died"


class Run(NamedTuple):
    number: int
    seed: int
    result: dict[str, Any]
    failure: str  # empty if it succeeded


class Resources(NamedTuple):
    """Where a campaign runs. None of this changes its results."""

    workers: int | None = None  # local processes; by default, one a core
    scheduler: str | None = None  # the address of a Dask scheduler, to use instead
    journal: str | os.PathLike[str] | None = None

    def check(self) -> None:
        if self.workers is not None:
            check_count("workers", self.workers, 1, 1024)
            if self.scheduler is not None:
                raise InputError("workers: counts local processes, so it cannot be given with a scheduler")


def fingerprint(settings: BaseModel, hashes: dict[str, str], arrays: Any = ()) -> str:
    """Of a scenario's keys, the contents of its files, and any tree of arrays that was made from them."""
    leaves = (np.asarray(leaf).tobytes() for leaf in jax.tree.leaves(arrays))
    return hashlib.sha256(
        b"".join([settings.model_dump_json().encode(), *leaves, "".join(hashes.values()).encode()])
    ).hexdigest()


def run_seed(seed: int, number: int) -> int:
    return int(np.random.SeedSequence(seed, spawn_key=[number]).generate_state(1, np.uint64)[0] >> 16)


def run_campaign(
    task: Task, runs: int, seed: int, identity: dict[str, Any], resources: Resources, progress: Progress = silent
) -> list[Run]:
    """Every run, in order. `identity` describes the task, so that a journal is never resumed by a different one."""
    check_seed(seed)
    check_count("runs", runs, 1, _MOST_RUNS)
    resources.check()
    heading = json.loads(json.dumps(identity | {"version of edl-recon": SOURCE_HASH, "seed": int(seed)}))
    done = _read_journal(journal := None if resources.journal is None else Path(resources.journal), heading)
    seeds = {number: run_seed(seed, number) for number in range(runs) if number not in done}
    if resources.scheduler is None:
        outcomes = _on_cores(task, seeds, resources.workers)
    else:
        outcomes = on_cluster(partial(_attempt, task), seeds, resources.scheduler, _DIED)
    with closing(outcomes):
        progress("Runs", 1 - len(seeds) / runs)
        for count, (number, outcome) in enumerate(outcomes if seeds else (), 1):
            done[number] = Run(number, seeds[number], *outcome)
            _append(journal, heading, done[number])
            progress("Runs", 1 - (len(seeds) - count) / runs)
    return [done[number] for number in range(runs)]


def _attempt(task: Task, number: int, seed: int) -> _Outcome:
    try:
        # Through JSON, so that a fresh result is the same as one read from the journal.
        return json.loads(json.dumps(task(number, seed))), ""
    except (Exception, SystemExit) as error:  # the task can be a user's code
        named = "" if isinstance(error, InputError | ComputationError) else f"{type(error).__name__}: "
        return {}, " ".join(f"{named}{error}".split())


def _on_cores(task: Task, seeds: dict[int, int], workers: int | None) -> _Outcomes:
    """Each process has an executor of its own, so that a crash is charged to the run that caused it."""
    import loky

    scratch = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)  # a worker that is killed cannot remove its own
    environment = _WORKER_ENVIRONMENT | {"TMPDIR": scratch.name}

    def fresh() -> Any:
        # Only this process answers Ctrl-C. If it is killed outright, its workers leave once they are idle.
        return loky.ProcessPoolExecutor(
            1, timeout=20, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN), env=environment
        )

    waiting = list(seeds)[::-1]
    busy: dict[Any, tuple[int, Any]] = {}
    idle = [fresh() for _ in range(min(workers or loky.cpu_count(), len(seeds)))]
    try:
        while waiting or busy:
            while waiting and idle:
                number, executor = waiting.pop(), idle.pop()
                busy[executor.submit(_attempt, task, number, seeds[number])] = number, executor
            for future in wait(busy, return_when=FIRST_COMPLETED).done:
                number, executor = busy.pop(future)
                died = isinstance(future.exception(), BrokenExecutor)
                idle.append(fresh() if died else executor)
                yield number, _DIED if died else future.result()
    finally:
        for executor in idle + [executor for _, executor in busy.values()]:
            executor.shutdown(kill_workers=True)
        scratch.cleanup()


def _read_journal(path: Path | None, heading: dict[str, Any]) -> dict[int, Run]:
    if path is None:
        return {}
    check_writable(path.parent)
    try:
        first, *lines = path.read_text("utf-8").splitlines()
        found = dict(json.loads(first))
    except FileNotFoundError:
        return {}
    except (OSError, ValueError, TypeError):
        raise InputError(f"{path}: this is not a campaign's journal; move it, or choose another folder") from None
    if differing := [key for key in heading | found if heading.get(key) != found.get(key)]:
        raise InputError(
            f"{path}: these runs were made with a different {' and '.join(differing)}; "
            "choose another folder, or delete this file to start again"
        )
    done = {}
    for line in lines:
        try:
            run = Run(**json.loads(line))
        except (ValueError, TypeError):  # cut off as it was written, so that run is made again
            continue
        if not run.failure:  # the machine may have been to blame, so a failed run is tried again
            done[run.number] = run
    return done


def _append(path: Path | None, heading: dict[str, Any], run: Run) -> None:
    if path is None:
        return
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("a", encoding="utf-8") as file:
            # Each line starts with its line feed, so that it is never joined to one that was cut off.
            file.write(("" if file.tell() else json.dumps(heading)) + "\n" + json.dumps(run._asdict()))
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror or error})") from None
