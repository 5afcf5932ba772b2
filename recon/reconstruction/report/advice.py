"""What to do next with a reconstruction. It reads only the result, so a stored one gets the same advice."""

import json
import re
from collections.abc import Iterator

import xarray as xr

from recon.reconstruction import phrases
from recon.reconstruction.report import summary
from recon.reconstruction.report.tables import rejections

_CLOCK = re.compile(rf"(\S+){re.escape(phrases.WRONG_CLOCK)} (\S+ s)")
_MISREAD = re.compile(rf"(?m)^([^:]+): .*(?:; {phrases.WRONG_UNIT} |{re.escape(phrases.WRONG_IMU)})")
_LEFT_OUT = re.compile(rf"(?m)^([^:]+): (?:{phrases.REJECTED}|{phrases.BRIDGED}) ")


def next_steps(result: xr.Dataset) -> list[str]:
    """The most urgent first. How far to trust the sigmas is a question only once the data fit."""
    steps = list(_corrections(result))
    if result.attrs["warnings"] and not steps:
        steps.append("Deal with each warning, and reconstruct again.")
    if summary.failed(result):
        return steps
    if not summary.witnesses(result):
        steps.append("Add a sensor that is independent of the IMU if you have one, such as the landing site.")
    sound = ["Use the values that are marked as determined. `recon explore` shows them in detail."]
    return [*(steps or sound), *_assumptions(result)]


def _corrections(result: xr.Dataset) -> Iterator[str]:
    warnings, failed = result.attrs["warnings"], summary.failed(result)
    if misread := _MISREAD.findall(warnings):
        yield f"Check the units of {_listed(misread)} first. A wrong unit can explain every other warning."
    for key, value in _CLOCK.findall(warnings):
        yield f'Confirm the clock from the flight records, set `{key}.clock_offset = "{value}"`, and reconstruct again.'
    if failed and phrases.MORE_NOISE in warnings:
        yield "Reconstruct with `--filter adaptive`, or fit the noise with `recon tune`."
    elif failed and result.attrs.get("likely_cause") and not misread:
        yield "Correct the case for the likely cause, and reconstruct again."
    if failed:
        yield (
            f"Run `recon explore`, and look at the residuals of {_listed(failed)}. Residuals that follow the reading "
            "point to a scale or a unit. Residuals that follow its slope point to a clock."
        )
    table = rejections(result)
    warned = table["sensor"].isin(_LEFT_OUT.findall(warnings))
    serious = table[warned & (table["reason"] != "copy")]
    if sensors := [name for name in serious["sensor"].unique() if name not in (*failed, *misread)]:
        yield (
            f"Run `recon explore`, and look at the samples of {_listed(sensors)} that were left out. If they are "
            "faulty, the result stands without them. If they look sound, check that sensor's section of the case."
        )
    if phrases.MORE_PASSES in warnings:
        yield "Reconstruct with more passes, by `--iterations`."


def _assumptions(result: xr.Dataset) -> Iterator[str]:
    if json.loads(result.attrs["settings"]).get("case", {}).get("format") == 1:
        yield "Set `format = 2` in the case. Format 1 takes each error that the case leaves out as zero."
    if keys := list(result.indexes.get("learnt", ())):
        yield f"Check that each widened sigma is plausible, or it may be hiding another error: {', '.join(keys)}."
    if sources := [source for _, each in summary.unchecked(result).values() for source in each]:
        yield f"Confirm by test or analysis the sigmas that the data cannot check: {', '.join(dict.fromkeys(sources))}."


def _listed(names: list[str]) -> str:
    *first, last = dict.fromkeys(names)
    return f"{', '.join(first)} and {last}" if first else last
