"""The explorer, driven with a pointer in headless Chromium."""

import re
from contextlib import contextmanager

import numpy as np
import pytest
from playwright.sync_api import expect
from support import HOSTILE

import recon

pytestmark = pytest.mark.slow
PATIENCE = 120_000  # ms
PANELS = "panels=speed,angle_of_attack,fads_reading"


class Explorer:
    def __init__(self, browser, path, view=PANELS, width=1300):
        self.page, self.trouble = browser.new_page(viewport={"width": width, "height": 1200}), []
        self.page.set_default_timeout(PATIENCE)
        self.page.on("console", lambda message: self.trouble.append(message.text))
        self.page.on("pageerror", lambda error: self.trouble.append(error.message))
        self.page.on("request", lambda request: request.url.startswith(path.as_uri()) or self.trouble.append(request))
        self.page.goto(f"{path.as_uri()}#{view}")
        self.settle()

    def settle(self):
        self.page.wait_for_selector("body:not([aria-busy])", state="attached")
        assert self.trouble == []

    def part(self, panel, selector):
        return self.page.locator(f"[data-name='{panel}'] {selector}")

    def range(self, panel, axis="x"):
        return self.part(panel, ".plot").evaluate(f"plot => plot.layout.{axis}axis.range")

    def pixel(self, panel, x):
        """From the frame that plotly drew, and not from the page's own idea of it."""
        frame, (left, right) = self.part(panel, ".nsewdrag").bounding_box(), self.range(panel)
        return frame["x"] + frame["width"] * (x - left) / (right - left), frame["y"] + frame["height"] / 2

    @contextmanager
    def changing(self):
        """The address changes last of all."""
        before = self.page.url
        yield
        expect(self.page).not_to_have_url(before, timeout=PATIENCE)
        self.settle()

    def drag(self, panel, start, end, down=0):
        self.page.mouse.move(*self.pixel(panel, start))
        x, y = self.pixel(panel, end)
        with self.changing():
            self.page.mouse.down()
            self.page.mouse.move(x, y + down, steps=4)
            self.page.mouse.up()

    def point(self, panel, x):
        """It gives the time that the page reads out."""
        self.page.mouse.move(*self.pixel(panel, x))
        return numbers(self.page.inner_text("#readout"))[0]

    def legend(self, panel, name):
        return numbers(self.part(panel, f".legend button:has-text('{name}') .value").inner_text())


def numbers(text):
    return [float(each) for each in re.findall(r"-?[\d.]+(?:e-?\d+)?", text.replace("\N{MINUS SIGN}", "-"))]


@pytest.fixture(scope="module")
def path(faulty, tmp_path_factory):
    return recon.explore(faulty[1], tmp_path_factory.mktemp("explorer"))


def test_a_drag_zooms_every_panel_and_a_double_click_undoes_it(browser, path, faulty):
    explorer, speed = Explorer(browser, path), faulty[1].speed
    explorer.drag("angle_of_attack", 110, 140)
    start, end = explorer.range("speed")
    assert [start, end] == explorer.range("fads_reading") == pytest.approx([110, 140], abs=1)
    shown = speed.sel(time=slice(start, end))
    assert explorer.range("speed", "y") == pytest.approx(
        [shown.data.min(), shown.data.max()], abs=0.1 * np.ptp(shown.data)
    )
    again = Explorer(browser, path, explorer.page.url.partition("#")[2])
    assert again.range("speed") == pytest.approx([start, end], abs=0.01)
    with explorer.changing():
        explorer.page.mouse.dblclick(*explorer.pixel("speed", 120))
    assert explorer.range("fads_reading") == pytest.approx([0, float(speed.time[-1])], abs=0.01)


def test_shift_pans_the_wheel_zooms_and_a_box_sets_the_scale_of_its_own_panel(browser, path):
    explorer = Explorer(browser, path, f"from=110&to=140&{PANELS}")
    explorer.page.keyboard.down("Shift")
    explorer.drag("speed", 130, 120)
    explorer.page.keyboard.up("Shift")
    assert explorer.range("fads_reading") == pytest.approx([120, 150], abs=0.2)
    explorer.point("speed", 135)
    explorer.page.keyboard.down("Control")
    with explorer.changing():
        explorer.page.mouse.wheel(0, -300 * np.log(1.5))
    explorer.page.keyboard.up("Control")
    assert explorer.range("fads_reading") == pytest.approx([125, 145], abs=0.2)
    before = np.ptp(explorer.range("angle_of_attack", "y"))
    explorer.drag("angle_of_attack", 126, 144, down=54)  # a third of the frame's height
    assert np.ptp(explorer.range("angle_of_attack", "y")) == pytest.approx(before / 3, rel=0.05)


def test_a_zoom_shows_every_step_of_an_oscillation_that_the_whole_flight_smears(browser, path, faulty):
    plot = Explorer(browser, path, f"from=120&to=123&{PANELS}").part("angle_of_attack", ".plot")
    x, y = np.array(plot.evaluate("plot => [plot.data.at(-1).x, plot.data.at(-1).y]"))[:, 1:-2].astype(float)
    steps = faulty[1].angle_of_attack.sel(time=slice(x[0] - 1e-3, x[-1] + 1e-3))
    assert len(y) > 70
    assert y == pytest.approx(steps.data, abs=1e-5)


def test_pointing_at_one_panel_reads_every_panel_and_gives_the_reason_for_a_rejection(browser, path, faulty):
    explorer = Explorer(browser, path, f"from=90&to=130&{PANELS}")
    time = explorer.point("speed", 110)
    assert time == pytest.approx(110, abs=0.1)
    step = faulty[1].sel(time=time, method="nearest")
    value, sigma = explorer.legend("angle_of_attack", "Estimate")
    assert sigma == pytest.approx(step.angle_of_attack_sigma.item(), rel=0.06)
    assert value == pytest.approx(step.angle_of_attack.item(), abs=0.1 * sigma)
    assert explorer.legend("fads_reading", "p3")[0] == 5000
    assert explorer.part("fads_reading", ".reason").inner_text() == "p3 left out: stuck"
    assert explorer.part("fads_reading", ".cursor").bounding_box()["x"] == pytest.approx(
        explorer.pixel("fads_reading", 110)[0], abs=2
    )
    explorer.point("speed", 125)
    assert explorer.part("fads_reading", ".reason").inner_text() == ""


def test_hiding_a_channel_takes_its_samples_and_its_reasons_away(browser, path):
    explorer = Explorer(browser, path, f"from=105&to=115&cursor=110&{PANELS}")
    assert explorer.part("fads_reading", ".point").count() > 30  # the marks of the samples that were left out
    explorer.part("fads_reading", ".legend button:has-text('p3')").click()
    explorer.settle()
    assert explorer.part("fads_reading", ".point").count() == 0
    assert explorer.part("fads_reading", ".reason").inner_text() == ""


@pytest.mark.parametrize(("axis", "scale"), [("altitude", 1000), ("mach", 1)])
def test_another_axis_keeps_the_stretch_of_the_flight(browser, path, faulty, axis, scale):
    explorer, values = Explorer(browser, path, f"from=110&to=150&{PANELS}"), faulty[1][axis] / scale
    explorer.page.check(f"[name=axis][value={axis}]")
    explorer.settle()
    start, middle, end = np.interp([110, 130, 150], values.time, values)
    assert explorer.range("fads_reading") == pytest.approx([start, end], rel=1e-4)
    assert explorer.point("speed", middle) == pytest.approx(130, abs=0.2)


def test_the_list_of_samples_left_out_leads_to_a_gap(browser, path):
    explorer = Explorer(browser, path, "panels=speed")
    explorer.page.click("#left-out summary")
    explorer.page.click("#left-out tr:has-text('gap') button")
    explorer.settle()
    assert explorer.range("imu_raw_1") == pytest.approx([79, 81.5], abs=0.1)
    assert "ax has a gap" in explorer.part("imu_raw_1", ".reason").inner_text()


def test_an_overlay_is_read_beside_the_first_result_and_as_a_difference(browser, faulty, tmp_path):
    result = faulty[1]
    denser = result.assign(density=result.density.copy(data=1.05 * result.density.data)).assign_attrs(title="Denser")
    path = recon.explore(result.assign_attrs(title="Nominal"), tmp_path, overlay=denser)
    explorer = Explorer(browser, path, "panels=density&cursor=120")
    first, second = (explorer.legend("density", name)[0] for name in ("Nominal", "Denser"))
    assert second / first == pytest.approx(1.05, abs=1e-3)
    explorer.page.check("#difference")
    explorer.settle()
    assert [explorer.legend("density", name)[0] for name in ("Nominal", "Denser")] == pytest.approx([0, 5], abs=0.01)


@pytest.mark.parametrize("width", [1300, 360])
def test_text_stays_text_and_the_page_fits_its_window(browser, faulty, tmp_path, width):
    result = faulty[1].assign_attrs(title=HOSTILE, warnings=HOSTILE)
    names = [f"<b>{number}</b>{HOSTILE}" for number in range(result.sizes["fads_channel"])]
    columns = result.rejection_column.where(result.rejection_column != "p3", names[2])
    path = recon.explore(result.assign(fads_channel=names, rejection_column=columns), tmp_path)
    explorer = Explorer(browser, path, "panels=fads_reading&cursor=110", width)
    page = explorer.page
    assert page.inner_text("h1") == page.inner_text(".verdict li") == HOSTILE
    assert explorer.part("fads_reading", ".name").all_text_contents() == names
    assert explorer.part("fads_reading", ".reason").text_content() == f"{names[2]} left out: stuck"
    assert page.locator("b, img").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_every_panel_of_the_demo_draws_against_every_axis_from_under_20_mb(browser, demo):
    folder, _ = demo()
    assert (folder / "explore.html").stat().st_size < 20e6
    explorer = Explorer(browser, folder / "explore.html")
    names = explorer.page.locator("nav input").evaluate_all("boxes => boxes.map(box => box.value)")
    explorer.page.set_viewport_size({"width": 900, "height": 230 * len(names) + 600})
    for axis in ("time", "altitude", "mach"):
        explorer.page.evaluate(f"location.hash = 'axis={axis}&panels={','.join(names)}'")
        explorer.page.wait_for_selector(f"[name=axis][value={axis}]:checked")
        explorer.page.wait_for_selector(".panel[hidden]", state="detached")
        explorer.settle()
        assert explorer.page.locator(".js-plotly-plot").count() == len(names) > 50
        assert explorer.page.locator(".annotation").count() == 0  # which would say that a panel is empty
