"""The app and the exported page, driven in Chromium."""

import http.client
import re
import zipfile
from importlib.util import find_spec

import pytest
from driving import (
    CHROMIUM,
    MODEL,
    PAINTED,
    browser_page,
    enter,
    paste,
    pixel,
    press,
    served,
    slide,
    text_of,
    wait_for_text,
    wait_for_title,
)

import continuation as ct
import models

needs_browser = pytest.mark.skipif(
    not (CHROMIUM and find_spec("playwright")), reason="it needs chromium on the PATH, and playwright"
)
PREY = "x' = a*x*(1 - x) - x*y\ny' = d*x*y"


@needs_browser
@pytest.mark.slow
def test_a_visit_from_paste_to_download(tmp_path):
    """The predator invades at a = d/(d - 1), and the circle is born at a = d/(d - 2)."""
    with served() as address, browser_page() as page:
        failures, requests = [], []
        page.on("pageerror", lambda error: failures.append(error))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(address)
        paste(page, PREY)
        wait_for_text(page, "understood", "No value was given for a, d")
        enter(page, "value-d", "1,5")
        wait_for_text(page, "error", "'1,5' for d is no number")
        enter(page, "value-d", 3)
        enter(page, "vary-high", 3.5)
        wait_for_text(page, "tables", ">3 NS1<")
        assert ">1.5 TC" in text_of(page, "tables")

        slide(page, "d", 0.8)
        page.wait_for_function(f"{MODEL}('tables').text.includes('TC') && !{MODEL}('tables').text.includes('>1.5 TC')")
        d = float(page.locator(".value-d input").input_value())
        assert 2 < d < 3
        assert f">{d / (d - 1):.7g} TC" in text_of(page, "tables")
        enter(page, "value-d", 4)
        wait_for_text(page, "tables", ">2 NS1<")

        page.mouse.move(*pixel(page, "diagram", 2, 0.25))
        page.get_by_text("(supercritical)").first.wait_for()
        page.mouse.click(*pixel(page, "diagram", 2, 0.25))
        wait_for_text(page, "point", "NS1")
        for button, words in (
            ("Proof", "supercritical"),
            ("Formula", "Neimark-Sacker point of"),
            ("Curve in", "Neimark-Sacker curve"),
        ):
            press(page, button)
            wait_for_text(page, "answer", words)

        enter(page, "value-d", 3)  # the curve belongs to the diagram that it was asked from
        wait_for_text(page, "tables", ">3 NS1<")
        assert not page.evaluate(f"{MODEL}('curve').visible")
        enter(page, "value-d", 4)
        wait_for_text(page, "tables", ">2 NS1<")

        page.mouse.click(*pixel(page, "diagram", 1.7, 0.1))
        wait_for_title(page, "portrait", "period 1")
        wait_for_title(page, "series", "From")  # it comes after the portrait's ranges
        page.mouse.click(*pixel(page, "portrait", 0.5, 0.5))
        page.wait_for_function(f"/^From 0\\.[45]\\d*, 0\\.[45]/.test({MODEL}('series').title.text)")

        page.mouse.move(*pixel(page, "diagram", 1.8, 0.4))
        page.mouse.down()
        page.mouse.move(*pixel(page, "diagram", 2.3, 0.1), steps=3)
        page.mouse.up()
        page.wait_for_function(f"/a in \\[1\\.[78]\\d*, 2\\.[23]/.test({MODEL}('tables').text)")

        before, bad = text_of(page, "tables"), "x' = <img src=x> + (a"
        paste(page, bad)
        wait_for_text(page, "error", "<img")
        assert (text_of(page, "tables"), page.locator(".equations textarea").input_value()) == (before, bad)
        assert not page.locator("img").count()

        files = {}
        for button in ("PNG", "PDF", "SVG", "Table", "Diagram", "Script"):
            with page.expect_download() as download:
                press(page, button)
            download.value.save_as(path := tmp_path / download.value.suggested_filename)
            files[button] = path
        assert files["PNG"].read_bytes().startswith(b"\x89PNG")
        assert files["PDF"].read_bytes().startswith(b"%PDF")
        assert "<svg" in files["SVG"].read_text("utf-8")
        assert "NS1,neimark_sacker,1," in files["Table"].read_text()
        assert ct.load(files["Diagram"])["NS1"].parameters == pytest.approx({"a": 2, "d": 4})
        scope = {}
        exec(files["Script"].read_text().replace('"diagram.png"', repr(str(tmp_path / "again.png"))), scope)
        assert scope["diagram"].vary == ct.load(files["Diagram"]).vary
        assert not failures
        assert all(url.startswith((address, "blob:", "data:")) for url in requests)


@needs_browser
@pytest.mark.slow
def test_long_work_is_stopped_or_replaced():
    with served("logistic", "--vary", "r=2.5:3.5") as address, browser_page() as page:
        page.goto(address)
        wait_for_text(page, "tables", "PD2")
        before = text_of(page, "tables")
        paste(page, "x' = r*x*(1 - x) + " + " + ".join(f"sin({k}000*x)/{k}00" for k in range(1, 300)))
        wait_for_text(page, "status", "Following the branches")
        press(page, "Stop")
        wait_for_text(page, "status", "Stopped")
        assert text_of(page, "tables") == before
        assert "Out of date" in text_of(page, "stale")
        enter(page, "vary-high", 4)
        wait_for_text(page, "status", "Following the branches")
        page.locator(".catalogue select").select_option("henon")
        wait_for_text(page, "tables", "0.3675")
        assert not text_of(page, "stale")
        page.locator(".second select").select_option("b")
        wait_for_text(page, "tables", "curves")
        assert not overflows(page)


@needs_browser
def test_the_exported_page_zooms_hovers_and_switches_periods(tmp_path):
    ct.explore(models.load("logistic"), {"r": (2.5, 3.7)}, max_period=4).export(tmp_path / "diagram.html")
    with browser_page() as page:
        requests = []
        page.on("request", lambda request: requests.append(request.url))
        page.goto((tmp_path / "diagram.html").as_uri())
        page.wait_for_function("window.Bokeh?.documents[0]?.is_idle")
        assert page.get_by_text("3.44948974278").count()
        page.mouse.move(*pixel(page, "diagram 0", 3, 2 / 3))
        page.get_by_text("PD1, flip of period 1").wait_for()
        page.locator(".bk-Legend .bk-item").nth(1).click()
        page.wait_for_function(f"!{MODEL}('stable, period 2').visible && {MODEL}('stable, period 4').visible")
        page.mouse.move(*pixel(page, "diagram 0", 3.4, 0.6))
        page.mouse.wheel(0, -400)
        page.wait_for_function(f"{MODEL}('diagram 0').x_range.start > 2.6")
        assert [url for url in requests if not url.startswith(("file:", "data:"))] == []


@pytest.mark.slow
def test_the_server_refuses_other_origins_and_names():
    with served() as address:
        host = address.split("/")[2]
        assert host.startswith("127.0.0.1:")

        def status(path, **headers):
            connection = http.client.HTTPConnection(host)
            connection.request("GET", path, headers={name.replace("_", "-"): value for name, value in headers.items()})
            return connection.getresponse().status

        assert status("/") == 200
        assert status("/", Host="elsewhere.example") == status("/", Sec_Fetch_Site="cross-site") == 403
        assert status("/ws", Origin="http://elsewhere.example") == status("/ws", Origin="http://127.0.0.1:1") == 403


def choose(page, label):
    page.locator(".points select").select_option(page.locator(".points option", has_text=f"{label}:").text_content())


def drag_box(page, first, last):
    page.mouse.move(*pixel(page, "diagram", *first))
    page.mouse.down()
    page.mouse.move(*pixel(page, "diagram", *last), steps=3)
    page.mouse.up()


def wait_for_window(page, pattern):
    page.wait_for_function(f"pattern => new RegExp(pattern).test({MODEL}('tables').text)", arg=pattern)
    page.evaluate(PAINTED)


@needs_browser
@pytest.mark.slow
def test_the_work_survives_a_zoom_a_reload_and_back():
    """Hénon's 2-cycle flips at a = 0.9125 for b = 0.3, and its fixed point at 3 (1 - b)^2/4."""
    with served("henon", "--vary", "a=0:1.1") as address, browser_page() as page:
        page.goto(address)
        wait_for_text(page, "tables", "0.9125 PD2")
        choose(page, "PD2")
        wait_for_text(page, "point", "PD2")
        point = text_of(page, "point")
        drag_box(page, (0.8, 1.2), (1.05, -0.6))
        wait_for_window(page, r"a in \[0\.[78]")
        assert "0.9125 PD2" in text_of(page, "tables")
        assert text_of(page, "point") == point

        enter(page, "end-b", 0.45)
        enter(page, "value-a", 0.85)
        wait_for_title(page, "portrait", "a = 0.85: period 2")
        page.locator(".equations textarea").press("Control+End")
        page.keyboard.type(" + 1")
        wait_for_text(page, "unread", "have not been read")
        zoomed = text_of(page, "tables")
        page.reload()
        wait_for_text(page, "unread", "have not been read")
        wait_for_window(page, r"a in \[0\.[78]")
        wait_for_title(page, "portrait", "a = 0.85: period 2")
        assert text_of(page, "tables") == zoomed
        assert page.locator(".equations textarea").input_value().endswith(" + 1")
        assert page.locator(".end-b input").input_value() == "0.45"

        page.locator(".catalogue select").select_option("logistic")
        wait_for_text(page, "tables", "Diagram for r")
        assert not page.evaluate(f"{MODEL}('portrait').below[0].axis_label")
        assert not text_of(page, "point")
        page.go_back()
        wait_for_window(page, r"a in \[0\.[78]")
        page.go_back()
        wait_for_window(page, r"a in \[0, 1\.1\]")
        page.go_forward()
        wait_for_window(page, r"a in \[0\.[78]")

        page.mouse.move(*pixel(page, "diagram", 0.9, 0))
        width = f"{MODEL}('diagram').x_range.end - {MODEL}('diagram').x_range.start"
        before, unzoomed = page.evaluate(width), page.url
        page.mouse.wheel(0, -100)
        page.wait_for_function(f"{width} < {before}")
        assert page.evaluate(width) > 0.85 * before
        # The page reports a zoom only once the wheel has rested, and that report would replace the next address.
        page.wait_for_function("old => location.href != old", arg=unzoomed)

        page.goto(address + "#" + "A" * 40)
        wait_for_text(page, "error", "This address holds no model")


def overflows(page):
    """The names of what is wider than its place."""
    return page.evaluate(
        f"""[["page", document.documentElement], ...["tables", "reply", "answer"].map(
            name => [name, Bokeh.index.find_one({MODEL}(name))?.el])].filter(
            ([, box]) => box && box.scrollWidth > box.clientWidth + 1).map(([name]) => name)"""
    )


@needs_browser
@pytest.mark.slow
def test_each_question_has_an_example_and_fits_a_laptop(tmp_path):
    with served() as address, browser_page() as page:
        page.set_default_timeout(60_000)
        page.goto(address)
        for question, words in (
            ("Noise", "standard deviation"),
            ("Global stability", "Proved: global stability"),
            ("Invasions", "Who can invade whom"),
            ("Mean", "Long-run mean of h*x"),
        ):
            press(page, question)
            press(page, "Example")
            wait_for_text(page, "reply", words)
            assert "<img" in text_of(page, "reply")
            assert not overflows(page)
        press(page, "Results")
        choose(page, "NS1")
        press(page, "Sensitivities")
        wait_for_text(page, "answer", "elasticity")
        assert not overflows(page)
        assert not re.search(r"neimark_sacker|max_period|\(\)|`", text_of(page, "tables") + text_of(page, "point"))

        for name, words in (("stage_matrix", "9.9 TC1"), ("pulsed_harvest", "0.3363755 LP1")):
            page.locator(".catalogue select").select_option(name)
            wait_for_text(page, "tables", words)
            assert "<math" in text_of(page, "typeset")
        with page.expect_download() as download:
            press(page, "Write-up")
        download.value.save_as(path := tmp_path / "paper.zip")
        assert {"write-up/write-up.tex", "write-up/yield.pdf"} <= set(zipfile.ZipFile(path).namelist())


@needs_browser
@pytest.mark.slow
def test_a_slider_works_by_keyboard():
    """The predator invades at a = d/(d - 1)."""
    with (
        served(PREY.replace("\n", ";"), "--set", "a=2", "--set", "d=4", "--vary", "a=1:3") as address,
        browser_page() as page,
    ):
        page.goto(address)
        wait_for_text(page, "tables", "1.333333 TC")
        enter(page, "start-d", 3)
        enter(page, "end-d", 203)
        page.wait_for_function("[...Bokeh.documents[0].all_models].some(each => each.end === 203)")
        page.locator(".start-d input").press("Tab")
        page.keyboard.press("ArrowRight")
        wait_for_text(page, "tables", "1.25 TC")
        assert page.locator(".slider-d .noUi-handle").get_attribute("aria-label") == "The slider of d"
