import os
import shutil
import warnings

import pytest
from figures.transcripts import BROWSER
from support import rewrite

import recon


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    if not BROWSER and not os.environ.get("CI"):
        pytest.skip("needs Chromium")
    assert BROWSER, "Chromium is not on the PATH"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER)


@pytest.fixture(scope="session")
def faulty(simulated, tmp_path_factory):
    """A ballistic case and its result. The IMU has a gap at 80 s, and p3 sticks at 5000 Pa from 100 to 120 s."""
    folder = shutil.copytree(simulated("ballistic"), tmp_path_factory.mktemp("faulty") / "case")
    rewrite(folder / "imu.csv", lambda table: table[~table.time.between(80, 80.5)])
    rewrite(folder / "fads.csv", lambda table: table.assign(p3=table.p3.mask(table.time.between(100, 120), 5000.0)))
    with warnings.catch_warnings(action="ignore"):
        return folder, recon.reconstruct(recon.load_case(folder))
