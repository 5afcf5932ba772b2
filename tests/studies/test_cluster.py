"""Campaigns on a Dask cluster on loopback, started as the manual starts one."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import psutil
import pytest
from support import ROOT

import recon
from recon.studies.campaign import Resources, run_campaign
from recon.studies.validation.estimators import resolve

pytestmark = pytest.mark.slow
MANUAL = re.findall(r"(?m)^dask (.*) &$", (ROOT / "docs/how-to/cluster.md").read_text("utf-8").replace("\\\n", ""))


@contextmanager
def cluster(folder, **environment):
    """Its address, and its processes."""

    def start(line):
        command = [Path(sys.executable).with_name("dask"), *shlex.split(line)]
        return psutil.Popen(command, stderr=subprocess.PIPE, text=True, cwd=folder, env=os.environ | environment)

    processes = [start(f"{MANUAL[0]} --port 0")]
    try:
        address = next(found[1] for line in processes[0].stderr if (found := re.search(r"Scheduler at: +(\S+)", line)))
        processes.append(start(MANUAL[1].replace("tcp://127.0.0.1:8786", address).replace("auto", "1")))
        yield address, processes
    finally:
        for process in processes:
            for each in [*process.children(recursive=True), process]:
                each.kill()
            process.communicate()


def test_a_cluster_gives_the_same_results_needs_no_files_and_listens_only_on_loopback(tmp_path):
    (own := tmp_path / "client").mkdir()
    (own / "cluster_helper.py").write_text("FACTOR = 3\n")
    (own / "mine.py").write_text("from cluster_helper import FACTOR\n\ndef triple(x):\n    return FACTOR * x\n")
    estimator = resolve(f"{own / 'mine.py'}:triple")[0]

    def task(number, seed):
        return {"value": estimator(np.random.default_rng(seed).random())}

    expected = run_campaign(task, 7, 3, {}, Resources(1))
    shutil.rmtree(own)
    with cluster(tmp_path) as (address, processes):
        assert run_campaign(task, 7, 3, {}, Resources(scheduler=address)) == expected
        family = [each for process in processes for each in (process, *process.children(recursive=True))]
        listening = [each.laddr.ip for one in family for each in one.net_connections() if each.status == "LISTEN"]
    assert not any(run.failure for run in expected)
    assert set(listening) == {"127.0.0.1"}


def test_a_worker_with_another_version_is_refused(tmp_path):
    (other := tmp_path / "other" / "recon" / "compilation").mkdir(parents=True)
    for name in ("../__init__.py", "__init__.py"):
        (other / name).touch()
    (other / "programs.py").write_text("SOURCE_HASH = 'another'\n")
    with cluster(tmp_path, PYTHONPATH=str(tmp_path / "other")) as (address, _):
        resources = Resources(scheduler=address, journal=tmp_path / "journal.jsonl")
        with pytest.raises(recon.InputError, match=r"worker at .* has another version of edl-recon"):
            run_campaign(lambda number, seed: {}, 2, 3, {}, resources)
    assert not (tmp_path / "journal.jsonl").exists()
