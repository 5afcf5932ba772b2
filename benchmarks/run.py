"""Whole commands beside those of the first release, as ratios within this run. Needs git, and Linux or macOS."""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr
from figures.cells import interval, significant, table

import recon

ROOT = Path(__file__).parents[1]
RELEASE = "fad608f"
SLOWER = "92cbc74"  # it has today's model, with dense Jacobians and a smoother of the whole state
PLAIN = ("--out", "out", "--no-report")

Rows = dict[str, dict[str, str]]
Timings = Sequence[tuple[float, float]]  # as `Version.run` gives them

# The same entry, and then a long descent under a very large parachute.
_LONG = """format = 1
base = "msl"
omit = ["powered_descent"]
entry.end_time = "{seconds} s"
parachute = {{ drag_area = "250000 m^2", inflation_time = "220 s" }}
"""
# A child's peak memory starts at its parent's, so the command is launched from a small process.
_LAUNCH = """import resource, subprocess, sys
if (done := subprocess.run(sys.argv[1:], capture_output=True, text=True)).returncode:
    sys.exit(done.stderr)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == "darwin" else 1024))
"""


class Version(NamedTuple):
    """The source of one, laid out as installed, with a cache and an output folder of its own."""

    folder: Path
    python: str

    @classmethod
    def of(cls, commit: str | None, python: str, scratch: Path) -> "Version":
        """Without a commit, the working tree."""
        source, folder = ROOT, Path(tempfile.mkdtemp(dir=scratch))
        if commit is not None:
            subprocess.run(["git", "archive", "-o", folder / "source.tar", commit], cwd=ROOT, check=True)
            shutil.unpack_archive(folder / "source.tar", source := folder / "source")
        for name, place in (("recon", "recon"), ("filters", "recon/filters"), ("datasets", "recon/datasets")):
            shutil.copytree(source / name, folder / place, ignore=shutil.ignore_patterns("__pycache__"))
        subprocess.run([python, "-m", "compileall", "-q", folder / "recon"], check=True)
        return cls(folder, python)

    def run(self, *arguments: object) -> tuple[float, float]:
        """Seconds, and the peak gigabytes of its largest process."""
        command = [sys.executable, "-c", _LAUNCH, self.python, "-m", "recon", *map(str, arguments)]
        settings = os.environ | {"JAX_COMPILATION_CACHE_DIR": str(self.folder / "cache")}
        settings.pop("PJRT_NPROC", None)  # each version chooses its own threads
        start = time.perf_counter()
        peak = subprocess.check_output(command, env=settings, cwd=self.folder)
        return time.perf_counter() - start, int(peak) / 1e9

    def difference(self, other: "Version") -> float:
        """The largest in any value or sigma of their last results, in sigmas."""
        ours, theirs = (xr.load_dataset(each.folder / "out" / "reconstruction.nc") for each in (self, other))
        names = [str(name) for name in theirs if f"{name}_sigma" in theirs]
        ratios = [abs(ours[n + end] - theirs[n + end]) / theirs[f"{n}_sigma"] for n in names for end in ("", "_sigma")]
        return max(float(each.where(np.isfinite(each), 0.0).max()) for each in ratios)


def cases(scratch: Path) -> tuple[Path, Path, dict[str, Path]]:
    """An MSL-like one, a small one, and those with every error of a real vehicle."""
    if (shared := ROOT.parent / "shared" / "cases").is_dir():
        flown = {name.title(): shared / "msl-flown-1" / f"{name}.toml" for name in ("stated", "bare")}
        return shared / "msl", shared / "ballistic-nominal", flown
    for name in ("msl", "ballistic", "msl-flown"):
        recon.simulate(name, scratch / name)
    return scratch / "msl", scratch / "ballistic", {"Bare": scratch / "msl-flown" / "case.toml"}


def cells(ours: Timings, theirs: Timings) -> dict[str, str]:
    """Each of our runs is compared with the rival's run of the same round."""
    (seconds, peaks), others = np.transpose(ours), np.transpose(theirs)[0]
    ratios = seconds / others
    return {
        "Time, s": f"{np.median(seconds):.1f}",
        "First release, s": f"{np.median(others):.1f}",
        "Ratio": interval(np.median(ratios), ratios.min(), ratios.max()) if len(ratios) > 1 else f"{ratios[0]:.2f}",
        "Peak memory, GB": f"{peaks.max():.1f}",
    }


def in_turns(
    now: Version, ours: Sequence[object], release: Version, theirs: Sequence[object], rounds: int
) -> dict[str, str]:
    return cells(*zip(*((now.run(*ours), release.run(*theirs)) for _ in range(rounds)), strict=True))


def commands(now: Version, release: Version, msl: Path, small: Path, rounds: int) -> Rows:
    """Both versions must start with an empty cache."""
    plain, check = ("reconstruct", msl, *PLAIN), ("check", small)
    rows = {}
    for label, arguments, count in (
        ("First run", plain, 1),
        ("Later runs", plain, rounds),
        ("Later runs, with the report", ("reconstruct", msl, "--out", "out"), rounds),
        ("`recon check`, on a small case", check, rounds),
    ):
        if arguments == check:
            now.run(*check), release.run(*check)
        rows[label] = in_turns(now, arguments, release, arguments, count)
    return rows


def flown_vehicle(now: Version, release: Version, msl: Path, flown: dict[str, Path], rounds: int) -> Rows:
    """The release cannot model one, so it runs the simpler case. It must have done so before."""
    rows = {}
    for label, case in flown.items():
        now.run("reconstruct", case, *PLAIN)
        rows[label] = in_turns(now, ("reconstruct", case, *PLAIN), release, ("reconstruct", msl, *PLAIN), rounds)
    return rows


def long_flight(now: Version, scratch: Path, times: float) -> str:
    length = recon.simulate("msl", scratch / "short")["time [s]"].iloc[-1]
    (scratch / "long.toml").write_text(_LONG.format(seconds=times * length))
    longer = recon.simulate(scratch / "long.toml", scratch / "long")["time [s]"].iloc[-1] / length
    runs = [now.run("reconstruct", scratch / name, *PLAIN) for name in ("short", "short", "long", "long")]
    (short, _), (long, peak) = runs[1::2]  # the first run of each may compile
    return (
        f"A flight that lasts {longer:.0f} times as long as `msl` takes {long / short:.1f} times as long to "
        f"reconstruct, and needs {peak:.1f} GB."
    )


def compare(python: str, rounds: int, longer: float | None) -> dict[str, Rows | str]:
    """Tables and sentences. Without a factor for the long flight, the flown vehicle is left out too."""
    with tempfile.TemporaryDirectory() as name:
        release, now, slower = (Version.of(commit, python, Path(name)) for commit in (RELEASE, None, SLOWER))
        msl, small, flown = cases(Path(name))
        found: dict[str, Rows | str] = {"commands": commands(now, release, msl, small, rounds)}
        slower.run("reconstruct", msl, *PLAIN)
        found["unchanged"] = f"No value or sigma differs by more than {significant(now.difference(slower), 1)} sigma."
        if longer is not None:
            found["flown"] = flown_vehicle(now, release, msl, flown, min(rounds, 3))
            found["long"] = long_flight(now, Path(name), longer)
    return found


def versions(python: str) -> str:
    code = "import jax, platform; print('Python', platform.python_version(), 'and JAX', jax.__version__)"
    return subprocess.check_output([python, "-c", code], text=True).strip()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pythons", nargs="*", help="other interpreters, each with the dependencies of both versions")
    parser.add_argument("--rounds", type=int, default=7)
    options = parser.parse_args()
    for python in (sys.executable, *(str(Path(each).absolute()) for each in options.pythons)):
        print(f"\n{versions(python)}", flush=True)
        for block in compare(python, options.rounds, 10 if python == sys.executable else None).values():
            print(block if isinstance(block, str) else table(block).to_string(), flush=True)


if __name__ == "__main__":
    main()
