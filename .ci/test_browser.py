"""Opens reports in Chromium, at a desktop's width and a phone's."""

import shutil
from contextlib import contextmanager

import pandas as pd
import pytest
from playwright.sync_api import expect, sync_playwright

import loadweave

PHONE_PX, DESKTOP_PX = 390, 1280
SMALLEST_TEXT_PX = 10.5
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
MARKUP = '</script><img src=x onerror="alert(1)"><a href="x">$y$</a>'
FAULTY = {
    "start": "2020-08-14T14:00:00-07:00",
    "duration": "3h",
    "fleet.homes.count": 20,
    f"fleet.{MARKUP}": {"kind": "air-conditioner", "count": 4},
    "channel": {"loss": 0.1, "jitter": "1s", "outages": [{"at": "1h", "duration": "30min"}]},
    "protocol.lead": "1500ms",
}

# The page is measured as it is laid out, so a chart's text has the size at which it is seen.
FIND_FAULTS = """([width, smallest]) => {
  const faults = new Set();
  document.querySelectorAll("details").forEach(fold => fold.open = true);
  if (innerWidth !== width) faults.add(`the viewport is ${innerWidth} px wide`);
  if (document.documentElement.scrollWidth > width) faults.add("the page scrolls sideways");
  for (const figure of document.querySelectorAll("figure")) {
    const title = figure.querySelector("h2").textContent, svg = figure.querySelector("svg");
    const frame = svg.getBoundingClientRect();
    for (const text of svg.querySelectorAll("text")) {
      const {a, b} = text.getScreenCTM(), box = text.getBoundingClientRect();
      if (parseFloat(getComputedStyle(text).fontSize) * Math.hypot(a, b) < smallest)
        faults.add(`${title}: text is too small`);
      const beyond = Math.max(frame.left - box.left, box.right - frame.right,
                              frame.top - box.top, box.bottom - frame.bottom);
      if (text.textContent.trim() && beyond > 2) faults.add(`${title}: text is cut off`);
    }
    for (const axis of svg.querySelectorAll("[id^='matplotlib.axis']"))
      if (!axis.querySelector(":scope > [id^='text']")?.textContent.trim())
        faults.add(`${title}: an axis has no label`);
  }
  return [...faults];
}"""


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium")
    assert program, "install Debian's chromium"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


@pytest.fixture(scope="module")
def reports(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reports")
    small = {"fleet.homes.count": 10, "duration": "3h"}
    loadweave.run("peak-shaving", small | {"channel.loss": 0.1}).save(folder / "run")
    vary = {"channel.loss": [0, 0.3], "protocol.delivery": ["plain", "reliable"]}
    loadweave.sweep("peak-shaving", vary, 2, overrides=small, out=folder / "sweep", jobs=1)
    faulty = loadweave.run("peak-shaving", FAULTY)
    faulty.save(folder / "faulty")
    loadweave.explain(faulty, load=3, jobs=1).save(folder / "explanation")
    return {each.name: each / "report.html" for each in folder.iterdir()}


def faults(browser, path, width):
    with browser.new_context(viewport={"width": width, "height": 800}, offline=True) as context:
        page, found = context.new_page(), []
        page.on("request", lambda r: r.url == path.as_uri() or found.append(f"requests {r.url}"))
        # What the page's own policy blocks is never requested, and shows only here.
        page.on("console", lambda message: found.append(f"logs {message.text}"))
        page.goto(path.as_uri())
        if not page.locator("figure svg").count():
            found.append("there is no chart")
        return page.evaluate(FIND_FAULTS, [width, SMALLEST_TEXT_PX]) + found


@pytest.mark.parametrize("width", [PHONE_PX, DESKTOP_PX])
@pytest.mark.parametrize("kind", ["run", "sweep", "faulty", "explanation"])
def test_a_report_is_legible_and_asks_for_nothing(browser, reports, kind, width):
    assert faults(browser, reports[kind], width) == []


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("<h1>", '<h1 style="width: 500px">', "scrolls sideways"),
        ("</style>", "figure svg { width: 50% }</style>", "too small"),
        ("</style>", "svg text { font-size: 60px !important }</style>", "cut off"),
        (">kW</text>", "></text>", "no label"),
        ("<h1>", '<img src="logo.png"><h1>', "logo.png"),
    ],
)
def test_a_spoilt_report_is_caught(browser, reports, tmp_path, old, new, fault):
    spoilt = tmp_path / "report.html"
    spoilt.write_text(reports["run"].read_text("utf-8").replace(old, new), "utf-8")
    assert fault in "; ".join(faults(browser, spoilt, PHONE_PX))


@contextmanager
def opened(browser, path, width=DESKTOP_PX, **options):
    with browser.new_context(
        viewport={"width": width, "height": 900}, offline=True, **options
    ) as context:
        page = context.new_page()
        page.goto(path.as_uri())
        yield page


def panel(page, name):
    """The box of one panel of the timeline: power, the raster or the missed copies."""
    area = page.locator(f"#timeline .nsewdrag[data-subplot={name}]")
    area.scroll_into_view_if_needed()
    return area.bounding_box()


def point(box, across, down=0.5):
    return box["x"] + across * box["width"], box["y"] + down * box["height"]


def shown_times(page):
    return [
        *map(pd.Timestamp, page.evaluate("document.getElementById('timeline').layout.xaxis.range"))
    ]


def across_at(page, time):
    first, last = shown_times(page)
    return (pd.Timestamp(time) - first) / (last - first)


@pytest.mark.parametrize("width", [PHONE_PX, DESKTOP_PX])
def test_the_timeline_zooms_as_one_and_shows_the_runs_values(browser, reports, width):
    result = loadweave.load_result(reports["faulty"].parent)
    row = result.series.loc["2020-08-14 15:10-07:00"]
    with opened(browser, reports["faulty"], width) as page:
        whole, box = shown_times(page), panel(page, "xy2")
        page.mouse.move(*point(box, 1 / 3))
        page.mouse.down()
        page.mouse.move(*point(box, 1 / 2), steps=5)
        page.mouse.up()
        expect(page.locator("#timeline g.xtick").first).not_to_contain_text("14:00")
        for time, wanted in zip(shown_times(page), ("15:00", "15:30"), strict=True):
            assert abs(time - pd.Timestamp(f"2020-08-14 {wanted}")) < pd.Timedelta("2min")

        tip, across = page.locator("#timeline .hoverlayer"), across_at(page, "2020-08-14 15:10:10")
        page.mouse.move(*point(panel(page, "xy"), across))
        for name, column in (("this run", "power_kw"), ("baseline", "baseline_power_kw")):
            expect(tip).to_contain_text(f"{name} : {row[column]:.1f} kW")
        expect(tip).to_contain_text(f"cap : {row.cap_kw:.1f} kW")
        page.mouse.move(*point(panel(page, "xy2"), across, 5.5 / 24))
        running = next(trace.z for trace in result.plot().data if trace.name == "running")
        expect(tip).to_contain_text(f"load 5: {running[5, 70]} % running")
        page.mouse.move(*point(panel(page, "xy3"), across))
        outage = next(trace.y for trace in result.plot().data if trace.name == "outage")
        expect(tip).to_contain_text(f"outage : {outage[70]:.0f} copies")

        page.locator("#timeline .modebar-btn").last.click()
        expect(page.locator("#timeline g.xtick").first).to_contain_text("14:00")
        assert shown_times(page) == whole


def test_a_groups_name_stays_text_in_the_timeline_and_no_other_script_runs(
    browser, reports, tmp_path
):
    with opened(browser, reports["faulty"]) as page:
        expect(page.locator("#timeline .annotation-text").last).to_have_text(MARKUP)
        assert page.locator("img, #timeline .annotation a").count() == 0
    smuggled = tmp_path / "report.html"
    script = "<script>document.title = 'ran'</script><h1>"
    smuggled.write_text(reports["faulty"].read_text("utf-8").replace("<h1>", script, 1), "utf-8")
    with opened(browser, smuggled) as page:
        assert page.title() != "ran"


def test_without_scripts_the_timeline_is_a_picture(browser, reports):
    with opened(browser, reports["faulty"], PHONE_PX, java_script_enabled=False) as page:
        expect(page.locator("#timeline")).to_be_hidden()
        picture = page.locator("noscript svg")
        expect(picture).to_be_visible()
        assert picture.bounding_box()["width"] <= PHONE_PX
        for label in ("kW", "load", "outage", "late"):
            expect(picture).to_contain_text(label)
