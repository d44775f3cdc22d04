import csv
import io
import json
import os
import re
import shutil
from html.parser import HTMLParser

import numpy as np
import pytest

from tailfast._cli import main

NAMES = [
    "</text></svg><script>document.title='run'</script>",
    '"><img src=leak.png onerror=alert(1)>',
    "$\\frac{$ &amp; ]]> <!--",
    "\x1b[2J\u202e/搜索",
    "/" + "long" * 200,
]
COLUMN = "<b>$ms$"
READ = f"--column {COLUMN}"
GATE = "--quantile p90 --below 60"
COMMANDS = {
    "plot": f"plot after.csv {READ} --title </title><i>",
    "fit": f"fit after.csv {READ} --method hill --k 200",
    "groups": f"fit after.csv {READ} --by <i>route",
    "gate": f"check after.csv {READ} {GATE} --run-column <i>route",
    "windows": f"check after.csv {READ} {GATE} --by <i>route --window 10min",
    "compare": f"compare before.csv after.csv {READ} --quantile p90 --tolerance 10%",
    "ratios": f"compare before.csv after.csv {READ} --quantile p90 --by <i>route",
    "changes": f"changes after.csv {READ} --quantile p90 --by <i>route",
    "explain": f"explain after.csv {READ} --baseline before.csv",
    "survey": f"survey after.csv {READ} --k 200",
}
TAGS = {
    *("html", "head", "meta", "link", "title", "style", "body", "main", "header", "h1", "h2", "p"),
    *("a", "b", "div", "span", "figure", "figcaption", "details", "summary", "dl", "dt", "dd"),
    *("time", "table", "thead", "tbody", "tr", "th", "td"),
    *("svg", "g", "defs", "clippath", "rect", "path", "use", "text"),
}


class Parsed(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, text):
        self.texts.append((self.tags[-1][0] if self.tags else "", text))

    def values(self, name):
        return [own[name] for _, own in self.tags if name in own]

    def text_in(self, tag):
        return [text for own, text in self.texts if own == tag and text.strip()]


@pytest.fixture(scope="module")
def pages(tmp_path_factory):
    """The file of each command, on a log whose second route is slow in its second half."""
    folder, rng, size = tmp_path_factory.mktemp("pages"), np.random.default_rng(0), 20_000
    times = np.datetime64("2025-03-03T10:00:00") + np.arange(size) * 3600 // size
    for name, factor in ("before", 1), ("after", 4):
        route = rng.integers(len(NAMES), size=size)
        ms = rng.lognormal(3, 0.4, size)
        ms[(route == 1) & (np.arange(size) >= size // 2)] *= factor
        with (folder / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
            rows = zip(times, ms.round(2), np.array(NAMES)[route], strict=True)
            csv.writer(file).writerows([("time", COLUMN, "<i>route"), *rows])
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        for name, line in COMMANDS.items():
            assert main([*line.split(), "-o", f"{name}.html"]) in (0, 3, 4)
    return {name: folder / f"{name}.html" for name in COMMANDS}


@pytest.mark.parametrize("name", COMMANDS)
def test_a_page_is_whole_and_has_only_its_own_markup(pages, name):
    page = Parsed(pages[name].read_text("ascii"))
    ids = page.values("id")
    links = {*page.values("href"), *(own[4:-1] for own in page.values("clip-path"))}
    assert {tag for tag, _ in page.tags} <= TAGS
    assert not [key for _, own in page.tags for key in own if key.startswith(("on", "src"))]
    assert len(ids) == len(set(ids))
    assert links - {"data:,"} <= {f"#{own}" for own in ids}
    pictures = [own for tag, own in page.tags if tag == "svg"]
    assert pictures
    assert all(own["role"] == "img" and own["aria-label"] for own in pictures)


def test_the_verdict_comes_first_and_names_stay_whole(pages):
    page = Parsed(pages["windows"].read_text("ascii"))
    tags = [tag for tag, _ in page.tags]
    assert page.text_in("h1") == ["Fails: over budget, at the 95% level"]
    assert tags.index("h1") < tags.index("svg") < tags.index("table")
    assert set(NAMES[:3]) <= set(page.text_in("td"))
    assert set(NAMES[1:3]) <= set(Parsed(pages["groups"].read_text("ascii")).text_in("text"))


def test_the_page_can_go_to_standard_output_and_is_the_same_each_time(tailfast, save, tmp_path):
    save("t.csv", latency_ms=np.random.default_rng(0).lognormal(3, 0.5, 2000))
    for command in "plot t.csv", "check t.csv --quantile p90 --below 10ms":
        status, page, _ = tailfast(f"{command} --format html")
        again, text, _ = tailfast(f"{command} -o page.HTM")
        assert page == (tmp_path / "page.HTM").read_text()
        assert status == again == (3 if "check" in command else 0)
        assert " (ms)" in "".join(Parsed(page).text_in("text"))
        assert "<" not in text
    assert json.loads(tailfast("plot t.csv -o page.html --json")[1])["n"] == 2000
    assert (tmp_path / "page.html").read_text().startswith("<!doctype html>")


def test_a_log_gains_its_course_even_from_a_pipe(tailfast, pages, monkeypatch):
    log = pages["plot"].with_name("after.csv").read_bytes()
    cases = ("plot", "lasting level", "h1"), (f"check {GATE}", "budget 60 ms", "p")
    for command, label, tag in cases:
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(log)))
        page = Parsed(tailfast(f"{command} - {READ} --format html")[1])
        assert "Since when?" in page.text_in("h2")
        assert label in page.text_in("text")
        assert any(re.search("rose .* at $", text) for text in page.text_in(tag))
        assert re.match("2025-03-03T10:(29|30)", page.text_in("time")[0])


def test_the_slices_of_a_log_are_those_of_its_rise(tailfast, save):
    rng, size = np.random.default_rng(0), 60_000
    route = rng.choice(["slow", "hit", "a", "b"], size)
    in_episode = np.abs(np.arange(size) - size / 2) < size / 6
    factors = np.select([route == "slow", (route == "hit") & in_episode], [2, 4], 1)
    for ms, named in (factors, "where route=hit"), (1 + (route == "slow"), "route=slow holds"):
        times = 1_741_000_000 + np.arange(size) / 10
        save("t.csv", time=times, route=route, ms=ms * rng.lognormal(3, 0.3, size))
        page = Parsed(tailfast("plot t.csv --column ms --format html")[1])
        assert page.text_in("h2") == ["Since when?", "Where?", "How heavy?"]
        assert named in "".join(page.text_in("p"))


def test_values_without_times_have_no_course(tailfast, save):
    save("t.csv", n=np.arange(5000), ms=np.random.default_rng(0).lognormal(3, 0.5, 5000))
    line = "plot t.csv --column ms --format html"
    assert "Since when?" not in tailfast(line)[1]
    assert "No lasting change" in tailfast(f"{line} --time n")[1]


def test_thousands_of_rows_make_a_small_page(tailfast, save):
    rows = np.arange(60_000)
    save("t.csv", t=rows, user=rows % 2000, ms=np.random.default_rng(0).lognormal(3, 0.5, 60_000))
    for flags in "fit --by user", "check --time t --window 30 --quantile p50 --below 30":
        _, page, _ = tailfast(f"{flags} t.csv --column ms --format html")
        assert "2,000" in page
        assert len(page) < 250_000


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("google-chrome")
    if program is None and not os.environ.get("TAILFAST_REQUIRE_TOOLS"):
        pytest.skip("needs Chromium")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as driver:
        found = driver.chromium.launch(executable_path=program)
        yield found
        found.close()


MEASURES = """() => {
  const shown = [...document.querySelectorAll("svg")].filter(own => own.getClientRects().length);
  const texts = shown.flatMap(own => [...own.querySelectorAll("text")]);
  const boxes = texts.map(own => own.getBoundingClientRect());
  const grey = color => color.match(/\\d+/g).slice(0, 3).reduce((a, b) => +a + +b) / 765;
  const page = grey(getComputedStyle(document.body).backgroundColor);
  const size = own => parseFloat(getComputedStyle(own).fontSize) * Math.hypot(
    own.getScreenCTM().a, own.getScreenCTM().b);
  return {
    pictures: shown.length, figures: document.querySelectorAll("figure").length, page,
    overflow: document.documentElement.scrollWidth - innerWidth,
    cutOff: boxes.filter(box => box.left < 0 || box.right > innerWidth).length,
    smallest: Math.min(...texts.map(size)),
    contrast: Math.min(...texts.map(own => Math.abs(grey(getComputedStyle(own).fill) - page))),
    verdictEnd: document.querySelector("h1").getBoundingClientRect().bottom,
  };
}"""


@pytest.mark.parametrize(("width", "scheme"), [(1280, "light"), (360, "dark")])
def test_a_browser_shows_every_page_and_fetches_nothing(browser, pages, width, scheme):
    # Without its policy, the page has only its escaping to keep it safe.
    size = {"width": width, "height": 640}
    context = browser.new_context(viewport=size, color_scheme=scheme, bypass_csp=True, offline=True)
    tab, events = context.new_page(), []
    tab.on("request", lambda request: events.append(request.url))
    for event in "dialog", "pageerror", "console":
        tab.on(event, events.append)
    for name, file in pages.items():
        events.clear()
        tab.goto(file.as_uri())
        found = tab.evaluate(MEASURES)
        assert events == [file.as_uri()], name
        assert tab.title() != "run"
        assert found["pictures"] == found["figures"] > 0, name
        assert (found["overflow"], found["cutOff"]) == (0, 0), name
        assert found["smallest"] >= 9, name
        assert found["contrast"] > 0.4, name
        assert (found["page"] < 0.2) == (scheme == "dark")
        assert found["verdictEnd"] < 320, name
    context.close()
