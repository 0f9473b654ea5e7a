"""`toyc site`: plain files under a sub-path, in a real browser, with nothing but Python in it."""

import json
import shutil
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlencode

import pytest

from tests.browser import expect, needs_chromium, open_view, saved_by
from tests.serving import serving
from tests.support import ROOT, campaign, cli, long
from toyc.page.site import parts
from toyc.page.site.trying import server_for

needs_node = pytest.mark.skipif(not shutil.which("npm"), reason="there is no npm")
#: In milliseconds. Python starts in the browser first.
TWICE = ROOT / "docs/examples/twice.w"
PATIENCE = 90_000


class PlainHost(SimpleHTTPRequestHandler):
    """It knows no type but those of pages and scripts."""

    def guess_type(self, path):
        types = {"html": "text/html", "js": "text/javascript"}
        return types.get(path.rpartition(".")[2], "application/octet-stream")

    def log_message(self, *words):
        pass


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    root = tmp_path_factory.mktemp("host")
    folder = root / "course" / "week 3"
    done = cli("site", folder)
    assert done.status == 0, done.err
    assert sum(path.stat().st_size for path in folder.rglob("*")) < 30e6
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(PlainHost, directory=root)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/course/week%203/"
        server.shutdown()


@campaign
@needs_node
@needs_chromium
def test_a_student_works_with_nothing_installed(site, page):
    requests = []
    page.context.on("request", lambda request: requests.append(request.url))

    def shows(selector, text):
        expect(page.locator(selector).first).to_contain_text(text, timeout=PATIENCE)

    page.goto(site)
    expect(page.locator("#verdict")).to_contain_text("Proved")  # This answer came with the page.
    page.fill(
        "#program",
        "x := a + b; y := a * b;\nwhile y > a + b do (a := a + 1; x := a + b; y := 0);\nprint x",
    )
    page.fill("#args", "a = 4, b = 5")
    shows("#output-after", "10")
    shows("#verdict", "run by the interpreter")
    shows("#verdict h2", "Proved")
    open_view(page, "Analyses")
    shows("#tables table", "{a*b, a+b}")
    page.click("#try")
    expect(page.locator("#tables")).not_to_contain_text("{a*b, a+b}")
    page.get_by_label("exit(1)").fill("A + B")
    page.click("#mark")
    shows("#marks", "entry(2): missing a+b")
    expect(page.locator("td.right").get_by_label("exit(1)")).to_be_visible()
    assert not any("z3" in url for url in requests)

    # A closed form needs the solver; too deep a program stops nothing for good.
    page.goto(f"{site}#{urlencode({'program': 'print ' + '(' * 400 + '1' + ')' * 400})}")
    shows("#error", "nesting limit")
    page.select_option("#examples", label="A closed form")
    shows("#optimised", "closed form")
    shows("#verdict", "same on")
    shows("#verdict h2", "Proved")
    assert any(url.endswith("z3.zip") for url in requests)
    page.set_default_timeout(PATIENCE)
    assert "closed form" in saved_by(page, page.locator("#save-report"))
    page.goto(f"{site}#{urlencode({'program': TWICE.read_text('utf-8'), 'view': 'verify'})}")
    shows("#checks", "3 hold, 1 fails")
    shows("#program-editor [data-answer=fails]", "j != 46")
    assert [url for url in requests if not url.startswith((site, "blob:"))] == []


@campaign
@needs_node
@needs_chromium
def test_a_slow_or_broken_connection_shows_nothing_false(site, page):
    failing = ["toyc.zip"]

    def download(route):
        if route.request.url.endswith(tuple(failing)):
            route.abort()
        else:
            route.continue_()

    page.context.route("**/*.zip", download)
    state = {"program": "x := a; print x", "view": "analyses", "analysis": "lv", "practice": "yes"}
    page.goto(f"{site}#{urlencode(state)}")
    expect(page.locator("#loading")).to_be_visible()
    expect(page.locator("#try")).to_be_disabled()
    expect(page.locator("#trouble")).to_contain_text("could not be downloaded")
    failing[:] = ["z3.zip"]
    page.get_by_role("button", name="Try again").click()
    expect(page.get_by_label("entry(1)")).to_be_visible()

    open_view(page, "Result")
    page.select_option("#examples", label="A closed form")
    expect(page.locator("#loading")).to_contain_text("Trying again")
    failing[:] = ["nothing"]
    expect(page.locator("#verdict h2")).to_contain_text("Proved")
    expect(page.locator("#verdict")).not_to_contain_text("fault")

    page.select_option("#examples", label="Loop invariants")
    page.fill("#args", "n=20000 a=2 b=3")
    open_view(page, "Passes")
    expect(page.locator("#pass")).to_contain_text("was stopped after")
    expect(page.locator("#pass")).not_to_contain_text("×")


def test_a_missing_tool_is_named(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    done = cli("site", tmp_path / "site")
    assert done.status == 2 and "install Node.js" in done.err
    assert not (tmp_path / "site").exists()


def test_another_page_is_not_overwritten(write):
    write("site/index.html", "<h1>Our course</h1>")
    assert "is no site of toyc" in cli("site", "site").err


def test_a_part_with_another_hash_is_not_used(monkeypatch, tmp_path):
    def fetch(command, folder, purpose):
        (folder / parts.Z3.file).write_text(json.dumps(command))

    monkeypatch.setattr("platformdirs.user_cache_path", lambda name, **options: tmp_path / name)
    monkeypatch.setattr(parts, "run", fetch)
    with pytest.raises(Exception, match="does not have the expected hash"):
        parts.fetched(parts.Z3)
    assert list((tmp_path / "toyc" / "site").iterdir()) == []


@long
@needs_node
@needs_chromium
def test_a_site_has_its_plugins_keeps_its_name_and_says_when_python_is_missing(page, tmp_path):
    def build():
        assert cli("site", tmp_path, "--plugin", ROOT / "docs/examples/thirds.py").status == 0
        return sorted(tmp_path.glob("toyc-*"))

    (folder,) = build()
    assert build() == [folder]
    with server_for(tmp_path) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        state = {"program": "x := 4; print x", "view": "analyses", "analysis": "thirds"}
        page.goto(f"http://127.0.0.1:{server.server_port}/#{urlencode(state)}")
        expect(page.locator("#tables")).to_contain_text("x=r1", timeout=PATIENCE)
        (folder / "pyodide.asm.wasm").write_text("damaged")
        page.reload()
        expect(page.locator("#trouble")).to_contain_text("could not start", timeout=PATIENCE)
        server.shutdown()


@pytest.mark.long
@needs_node
@pytest.mark.skipif(not shutil.which("firefox-esr"), reason="there is no Firefox")
def test_the_page_and_the_site_in_firefox(site):
    marionette = pytest.importorskip("marionette_driver")
    state = {"program": "x := a; print x", "view": "analyses", "analysis": "lv", "practice": "1"}
    firefox = marionette.marionette.Marionette(
        bin=shutil.which("firefox-esr"), headless=True, gecko_log="-", port=28281
    )
    firefox.start_session()
    firefox.timeout.implicit = PATIENCE // 1000

    def find(selector):
        return firefox.find_element("css selector", selector)

    with serving() as server:
        for address in server.address, site:
            firefox.navigate(f"{address}#{urlencode(state)}")
            find("[aria-label='entry(1)']").send_keys("a")
            firefox.refresh()
            find("#tables input")
            find("#mark").click()
            assert find("td.right input").get_property("value") == "a"
            assert find("#facts path").value_of_css_property("stroke") != "none"
            find("[data-view=result]").click()
            assert "Proved" in find("#verdict.same").text
    firefox.quit()
