"""The manual's radio link, with readings made from the truth."""

import re
import runpy
import shutil
import subprocess
import sys
import tomllib

import numpy as np
import pytest
from instruments import SPIN, Flown
from scipy.spatial.transform import Rotation
from support import ROOT, edit, everywhere, z

import recon

PAGE = (ROOT / "docs/how-to/own-sensor.md").read_text("utf-8")
SECTION = tomllib.loads(re.search("```toml\n(.*?)```", PAGE, re.DOTALL)[1])["sensor"]["link"]
BIAS = 130.0  # Hz


@pytest.fixture
def linked(ballistic):
    flown = Flown(ballistic)
    velocity = Rotation.from_rotvec(np.outer(flown.truth.time, SPIN)).apply(
        flown.velocity + np.cross(SPIN, flown.position)
    )
    towards = np.array(SECTION["parameters"]["direction"])
    shift = 8.4e9 * velocity @ towards / np.linalg.norm(towards) / 299792458 + BIAS
    flown.add("link", ["shift [kHz]"], flown.random.normal(shift, 0.5) / 1e3, slice(None, None, 10))
    shutil.copy(ROOT / "examples" / "radio_link.py", ballistic)
    return edit(ballistic, {"link": None, "sensor.link": SECTION})


@pytest.mark.slow
@pytest.mark.parametrize("filter", ["ekf", "ukf"])
def test_a_radio_link_fits_and_its_oscillators_bias_is_found(linked, tmp_path, filter):
    result = recon.reconstruct(recon.load_case(linked), filter=filter)
    bias, sigma = result.link_oscillator_bias.item(), result.link_oscillator_bias_sigma.item()
    assert abs(bias - BIAS) < 3.5 * sigma < BIAS
    assert result.link_innovation_size.item() == pytest.approx(1, abs=0.2)
    assert z(result, linked, "speed", everywhere) < 2.5
    assert "radio_link.py" in result.attrs["input_hashes"]
    recon.save(result, tmp_path / "out")
    assert "Link oscillator bias" in (tmp_path / "out" / "report.html").read_text("utf-8")


def test_the_manual_shows_the_model_that_the_example_has():
    shown = re.search("```python\n(.*?)```", PAGE, re.DOTALL)[1]
    assert (ROOT / "examples" / "radio_link.py").read_text("utf-8").endswith(shown)


def test_an_object_from_python_takes_the_place_of_the_file(linked):
    link = runpy.run_path(str(linked / "radio_link.py"))["RadioLink"](8.4e9, [1, 0, 0])
    edit(linked, {"sensor.link.model": None, "sensor.link.parameters": None})
    case = recon.load_case(linked, sensors={"link": link})
    assert recon.check(case).loc["sensor.link", "shift"]["samples"] == len(case.table("link"))
    with pytest.raises(recon.InputError, match=r"no section \[sensor.lnk\]; did you mean 'link'"):
        recon.load_case(linked, sensors={"lnk": link})
    with pytest.raises(recon.InputError, match=r"sensor\.link\.model: must be given as"):
        recon.load_case(linked)


def test_under_the_command_a_model_can_import_what_is_hidden_from_xarray(linked):
    pytest.importorskip("dask")
    (linked / "radio_link.py").write_text(
        "import dask, pint\n" + (linked / "radio_link.py").read_text("utf-8"), "utf-8"
    )
    done = subprocess.run([sys.executable, "-m", "recon", "check", linked], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return flight.velocity", r"returns an array of shape \(3,\)"),
        ("return __import__('math').sin(flight.time)", "cannot be compiled by JAX"),
        ("return errors['drift']", "failed on an instant of the flight and the errors .KeyError"),
        ("return (", "cannot be set up .SyntaxError"),
    ],
)
def test_a_bad_model_is_named_with_its_fault(linked, body, message):
    (linked / "bad.py").write_text(f"def reading(flight, errors, **parameters):\n    {body}\n")
    with pytest.raises(recon.InputError, match=f"case.toml: sensor.link.model: {message}"):
        recon.check(recon.load_case(edit(linked, {"sensor.link.model": "bad.py:reading"})))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sensor.link.noise": "1 parsnip"}, "sensor.link.noise: needs a plain number, or a number and a known unit"),
        ({"sensor.link.noise": "1 m"}, "'kHz' is the wrong kind of unit"),
        ({"sensor.link.errors": {"clock_offset": "1 s"}}, "errors.clock_offset: results use this name"),
        ({"sensor.fads": SECTION}, "sensor.fads: results use this name"),
        ({"sensor.link.model": "absent.py:Link"}, "sensor.link.model: .*absent.py: cannot be read"),
    ],
)
def test_a_bad_section_is_refused(linked, changes, message):
    with pytest.raises(recon.InputError, match=message):
        recon.load_case(edit(linked, changes))
