"""The report is one page, on which a user's text stays text."""

import re
from html.parser import HTMLParser

import pytest

import loadweave
from loadweave.des.findings import Chart, Line
from loadweave.metrics.reports.page import Page, Table
from loadweave.scenarios.schema.source import built_in_names, read_table


def marked(label):
    return f'</title></pre></svg><mark id="x">{label} &amp; $x^$ {{{{ 7 * 7 }}}}</mark>'


class Parsed(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.addresses, self.text = [], [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.addresses += [value for key, value in attributes if key.endswith(("href", "src"))]

    def handle_data(self, data):
        self.text += data


def test_the_report_stands_alone_and_a_scenarios_names_stay_text(tmp_path):
    scenario = {
        "name": marked("name"),
        "description": marked("description"),
        "duration": "1h",
        "fleet": {
            marked("group"): {"kind": "air-conditioner", "count": 3},
            "</script><script>alert(1)</script>": {"kind": "pump"},
        },
    }
    loadweave.run(scenario).save(tmp_path / "out")
    page = Parsed((tmp_path / "out" / "report.html").read_text(encoding="utf-8"))
    assert "mark" not in page.tags
    assert page.tags.count("script") == 3, "Plotly's settings, its library, and the figure"
    for label in ("name", "description", "group"):
        assert marked(label) in page.text
    assert page.tags.count("svg") >= 2
    assert all(address.startswith(("#", "data:")) for address in page.addresses)


def test_text_in_charts_tables_and_warnings_stays_text():
    lines = [Line(marked(label), x=[0, 1], y=[0, 1]) for label in "ab"]
    chart = Chart(marked("c"), marked("d"), lines, marked("e"), marked("f"))
    table = Table.of(marked("g"), [{marked("h"): marked("i")}])
    page = Parsed(Page("title", warnings=[marked("j")], charts=[chart], tables=[table]).html())
    assert "mark" not in page.tags
    text = "".join(page.text.split())  # A chart wraps its long labels.
    assert [label for label in "abcdefghij" if marked(label).replace(" ", "") not in text] == []


def test_a_short_logarithmic_axis_is_labelled_between_its_powers_of_ten():
    chart = Chart("title", "y", [Line("line", x=[10, 500], y=[0, 1])], "x", x_log=True)
    words = Parsed(Page("title", charts=[chart]).html()).text.split()
    assert {"10", "20", "50", "100", "200", "500"} <= set(words)


@pytest.mark.parametrize("name", built_in_names())
def test_a_description_leaves_it_to_the_inputs_to_say_what_is_synthetic(name):
    assert "synthetic" not in read_table(name)["description"].lower()


@pytest.mark.parametrize(
    ("files", "synthetic"),
    [
        ([], {"weather", "prices"}),
        (["weather.file", "prices.file"], {"prices"}),
        (["prices.file", "prices.reserve_file", "prices.carbon_file"], {"weather"}),
    ],
)
def test_only_the_inputs_that_were_synthetic_are_called_so(tmp_path, files, synthetic):
    site = tmp_path / "site.csv"
    rows = [f"2020-08-14T{hour:02}:00-07:00,30,40,400" for hour in range(3)]
    site.write_text("\n".join(["time,temperature_c,price_per_mwh,carbon_kg_per_mwh", *rows]))
    small = {"duration": "1h", "fleet.homes.count": 2, "prices.preset": "scarcity"}
    loadweave.run("external", small | dict.fromkeys(files, site)).save(tmp_path / "out")
    html = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    facts = re.findall("<dt>(.*?)</dt><dd>(.*?)</dd>", html)
    assert {name for name, fact in facts if "synthetic" in fact} == synthetic
    # The chart of the prices names their source once more.
    assert html.count("synthetic") == len(synthetic) + ("prices" in synthetic)


@pytest.mark.usefixtures("no_worker_processes", "blank_charts")
def test_a_study_names_its_synthetic_and_fitted_inputs(tmp_path):
    small = {"duration": "10min", "fleet.homes.count": 2}
    loadweave.sweep("peak-shaving", runs=1, overrides=small, out=tmp_path, jobs=1)
    html = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Heat gains are fitted" in html
    assert "Synthetic: weather." in html
