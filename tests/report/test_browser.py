"""Every kind of report, in headless Chromium."""

import pytest
import xarray as xr
from support import HOSTILE, ROOT

import recon
from recon.catalogue import FOLDERS

pytestmark = pytest.mark.slow


def opened(browser, path, width):
    page, trouble = browser.new_page(viewport={"width": width, "height": 800}), []
    page.on("console", lambda message: trouble.append(message.text))
    page.on("request", lambda request: trouble.extend({request.url} - {path.as_uri()}))
    page.goto(path.as_uri())
    assert [each for each in trouble if not each.startswith("data:")] == []
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0 && image.alt)")
    return page


@pytest.mark.parametrize("kind", FOLDERS)
def test_a_report_stands_alone_fits_a_phone_and_shows_text_as_text(browser, kind, tmp_path):
    result = xr.load_dataset(ROOT / "tests" / "stored" / "format-1" / f"{kind}.nc")
    for name in {"estimator", "model"} & set(result.dims) | {name for name in result.dims if name.endswith("_channel")}:
        result[name] = [f"<b>$\\x{number}$" for number in range(result.sizes[name])]
    path = recon.save(result.assign_attrs(title=HOSTILE, warnings=HOSTILE), tmp_path)[-1]
    for width in (1300, 360):
        page = opened(browser, path, width)
        page.click("summary")
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.inner_text("h1") == page.inner_text("#verdict li") == HOSTILE
        assert page.locator("b").count() == 0
        assert page.locator("figcaption code").all_inner_texts() == list(recon.figures(result))


def test_a_reconstruction_opens_with_its_verdict_and_events_and_links_to_the_rest(browser, simulated, tmp_path):
    path = recon.save(recon.reconstruct(recon.load_case(simulated("ballistic"))), tmp_path)[-1]
    page = opened(browser, path, 1300)
    assert page.locator("#events").bounding_box()["y"] < 500
    assert "sound" in page.inner_text("#verdict h2")
    assert {"Peak load", "Peak dynamic pressure", "Parachute"} < set(page.locator("#events th").all_inner_texts())
    assert all("±" in cell for cell in page.locator("#events td").all_inner_texts())
    page.click("nav >> text=Forward against smoothed")
    assert 0 <= page.locator("h2", has_text="Forward against smoothed").bounding_box()["y"] + 1 < 50
