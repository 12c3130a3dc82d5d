import html
import json
import os
import re
import shutil
import subprocess
from dataclasses import replace
from fractions import Fraction

import pytest
from sample_results import ALL, FULL, HOSTILE, HOSTILE_TEXT, SCALED, SOURCE, U

from fpbound import InputError, Report
from fpbound.plugins.frontends import Overrides, Request
from fpbound.project.loading import load
from fpbound.registry import load_registry
from fpbound.reports import samples, svg
from fpbound.reports.report import Entry
from fpbound.reports.samples import Axis, Sampler
from fpbound.results import Bound, Witness

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")

# The page allows no script, so this one measures it from a frame's parent.
PROBE = """<!DOCTYPE html><pre id="out"></pre>
<script>
function probe(frame) {
  const page = frame.contentDocument, all = s => [...page.querySelectorAll(s)];
  const box = s => page.querySelector("#result-0 " + s).getBoundingClientRect();
  document.getElementById("out").textContent = JSON.stringify({
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    headline: page.querySelector(".headline").innerText,
    scripts: all("script").length,
    links: all("a").map(a => !!page.querySelector(a.getAttribute("href"))),
    rows: all("#result-0 .source tr").map(row => row.innerText),
    shapes: Object.fromEntries(
      ["svg", "svg .line", "svg .dots", "svg .marker"].map(s => [s, box(s)])),
    stroke: frame.contentWindow.getComputedStyle(page.querySelector("svg .line")).stroke,
  });
}
</script>
<iframe style="width: %dpx; height: 900px" onload="probe(this)" srcdoc="%s"></iframe>
"""


@pytest.fixture(autouse=True)
def _few_samples(monkeypatch):
    monkeypatch.setattr(samples, "MAX_SAMPLES", 100)


def parsed(source, *require):
    request = Request("hypot.c", source, overrides=Overrides(require=require))
    return load(request, load_registry()).functions[0]


def page(*results, **options):
    function = parsed(SOURCE)
    entries = [
        Entry(r, function, SOURCE) if r is FULL or r is SCALED else Entry(r) for r in results
    ]
    return Report(tuple(entries)).render("html", **options)


def test_the_page_is_self_contained():
    text = page(*ALL)
    assert text.isascii()
    assert not re.search(r"<script|<link|<img|\bsrc=|url\(|@import|https?:", text)
    assert text.count("<section") == len(ALL) + 1


def test_one_function_needs_no_comparison():
    assert "Comparison" not in page(FULL)
    assert "Comparison" in page(FULL, SCALED)


def test_the_users_text_stays_text():
    text = Report((Entry(HOSTILE, None, f"{HOSTILE_TEXT}\n" * 9),) * 2).render("html")
    assert "<script" not in text
    assert "&lt;script&gt;alert(1)" in text


def test_a_chosen_axis():
    assert "against |y/x|" in page(FULL)
    against_x = page(FULL, axis="x")
    assert "against x" in against_x
    assert 'class="line' not in against_x  # the curve is not a function of x
    with pytest.raises(InputError, match="plot against 'z'"):
        page(FULL, axis="z")


def test_a_mirrored_witness_is_drawn_on_the_curves_side():
    (_, x), (_, y) = FULL.witness.inputs
    mirrored = replace(FULL, witness=Witness((("x", y), ("y", x)), FULL.witness.in_u))
    pages = [Report((Entry(r, parsed(SOURCE), SOURCE),)).render("html") for r in (FULL, mirrored)]
    assert len({re.search(r'class="marker witness" d="[^"]*"', text)[0] for text in pages}) == 1


def test_samples_lie_under_the_bound_and_cover_the_axis():
    found = Sampler(parsed(SOURCE), SCALED).errors(Axis("y", "x"), (0, 1))
    places, errors = zip(*found, strict=True)
    assert len(found) == 100
    assert 0 <= min(places) < 0.1 < 0.9 < max(places) <= 1
    assert U < max(errors) <= SCALED.bound.value


def test_samples_keep_to_the_requirements_and_the_format():
    function = parsed(SOURCE, "100 <= x <= 200", "abs(y) <= u*x")
    single = replace(SCALED, bound=Bound("binary32", 24, Fraction(1)))
    found = Sampler(function, single).errors(Axis("x"), None)
    assert len(found) >= 50
    assert all(100 <= x <= 200 and (x * 2**17).is_integer() for x, _ in found)


@pytest.mark.parametrize(
    "points",
    [[(1.0, 0.0)], [(0.0, 1e-310), (1e-310, 0.0)], [(-1e299, 1.0), (1e299, 1e299)]],
)
def test_a_chart_of_extreme_values(points):
    points = [*points, (float("inf"), 1.0), (0.5, float("nan"))]
    drawing = svg.chart([svg.Series("dots", "errors", "samples", points)], "x", "y")
    assert "<svg" in drawing
    assert not re.search("nan|inf", drawing)


@pytest.mark.skipif(not CHROMIUM, reason="needs Chromium")
@pytest.mark.parametrize("width", [1100, 390])
def test_in_a_browser(tmp_path, width):
    probe = tmp_path / "probe.html"
    probe.write_text(PROBE % (width, html.escape(page(FULL, *ALL[2:]))))
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-sync"
    flags += " --disable-background-networking --disable-component-update --dump-dom"
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags += " --no-sandbox"
    command = [CHROMIUM, *flags.split(), f"--user-data-dir={tmp_path / 'profile'}", probe.as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=180, check=True).stdout
    seen = json.loads(html.unescape(re.search(r'<pre id="out">(.*?)</pre>', dom, re.S)[1]))

    assert seen["headline"] == "relative error ≤ 5/2 u + 3/8 u²"
    assert (seen["overflow"], seen["scripts"]) == (0, 0)
    assert seen["links"] == [True] * 7
    assert any(re.search(r"fma\(r, r, 1\).*absolute ≤ u.*1/2", row, re.S) for row in seen["rows"])
    assert seen["stroke"] not in ("none", "rgb(0, 0, 0)")
    chart, line, dots, marker = seen["shapes"].values()
    assert line["width"] > 0.8 * chart["width"] > 200
    assert chart["top"] <= marker["top"] <= line["top"] < dots["top"] < chart["bottom"]


def test_the_comparison_names_a_curve_on_another_ratio():
    other = replace(FULL, name="other", curve=replace(FULL.curve, numerator="b", denominator="a"))
    assert "other (against |b/a|)" in Report.of([FULL, FULL, other]).render("html")
