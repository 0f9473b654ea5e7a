"""The report, in a real browser."""

import shutil

import pytest

from tests.support import PROGRAMS, SHARED, cli, needs_posix, needs_shared

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="there is no chromium on the PATH")
playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect


@pytest.fixture(scope="module")
def browser():
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=CHROMIUM, args=quiet)


@pytest.fixture
def show(browser, tmp_path):
    """Opens the report on a program. The page must raise no error and load nothing else."""
    page, path = browser.new_page(viewport={"width": 1280, "height": 800}), tmp_path / "r.html"
    errors, requests = [], set()
    page.on("pageerror", lambda error: errors.append(error))
    page.on("request", lambda request: requests.add(request.url))

    def open_report(*words, status=0):
        assert cli("report", *words, "-o", path).status == status
        page.goto(path.as_uri())
        return page

    yield open_report
    assert page.evaluate("document.documentElement.scrollWidth") <= 1280
    page.close()
    assert (errors, requests) == ([], {path.as_uri()})


def choose(page, name):
    page.get_by_role("tab", name=name).first.click()


def test_the_top_shows_both_programs_and_the_verdict(show, write):
    page = show(write("a.w", "if a*a = 2 then\n  print 1;\nprint a*a"), "a=3")
    expect(page.locator("#verdict")).to_contain_text("lines that no input reached: 2")
    expect(page.locator("#operations")).to_contain_text("5 → 4")
    expect(page.locator("#source .unreached")).to_have_text("print 1;")
    expect(page.locator("#optimised")).to_contain_text("T_{a*a} := a * a")


@needs_posix
def test_a_mismatch_is_shown(show, write):
    page = show(write("a.w", "print a+1"), "--external", "sed s/+/-/", status=1)
    expect(page.locator("#verdict")).to_contain_text("MISMATCH")


def test_work_is_seen_to_leave_a_loop(show):
    page = show(PROGRAMS / "invariant.w")
    choose(page, "dce")
    expect(page.locator(".before .row.deleted")).to_have_text("d := d * 3 + n")
    choose(page, "licm")
    for side, count in ((".before", "×10"), (".after", "×1")):
        expect(page.locator(f"{side} .row.moved")).to_have_count(4)
        expect(page.locator(f"{side} .box:has(.moved) .count")).to_have_text(count)
    expect(page.locator(".diff .plus", has_text="T_{a*b} := a * b")).to_be_visible()


def test_a_remark_leads_to_its_line_and_its_fact(show):
    page = show(PROGRAMS / "invariant.w")
    choose(page, "dce")
    page.locator(".remarks .line").click()
    expect(page.locator("#source :target")).to_contain_text("d := d*3 + n")
    page.locator(".remarks .why").click()
    expect(page.locator("#analysis")).to_have_value("true-lv")
    expect(page.locator("#facts .pointed")).to_contain_text("d := d * 3 + n")


def test_the_timeline_works_by_keyboard(show):
    page = show(PROGRAMS / "invariant.w")
    page.get_by_role("tab").first.focus()
    page.keyboard.press("ArrowDown")
    expect(page.locator("#pass h3")).to_contain_text("dce")


def test_pointing_at_a_variable_lights_its_chains(show):
    page = show(PROGRAMS / "available.w")
    page.locator("#facts .name[data-label='3'][data-variable='k']").hover()
    expect(page.locator("#chains")).to_contain_text("ud(k, 3) = {1, 5}")
    expect(page.locator("#facts .definition")).to_have_count(2)
    page.mouse.move(0, 0)
    page.locator("#facts .name[data-label='4'][data-writes='yes']").focus()
    expect(page.locator("#chains")).to_contain_text("du(j, 4) = {2, 4, 5}")


def test_stepping_through_a_solver(show):
    page = show(PROGRAMS / "available.w")
    entry = page.locator("#facts .box[data-label='5'] [data-side='entry']")
    expect(entry).to_have_text("{a+k}")
    page.select_option("#solver", "lifo")
    expect(entry).to_have_text("{a+k, i*j, i*j-1, j+1}")
    page.click("#next")
    page.keyboard.press("ArrowRight")
    expect(page.locator("#step")).to_contain_text("exit(1) changed to {i*j, i*j-1}")
    expect(page.locator("#step")).to_contain_text("worklist: [entry(2), ")
    page.click("#last")
    expect(entry).to_have_text("{a+k}")


def test_a_heap_has_a_points_to_graph(show):
    page = show(PROGRAMS / "list_reversal.w")
    assert sorted(page.locator("#points-to .box").all_inner_texts()) == ["block 3", "h", "r", "t"]


def test_every_pass_and_analysis_of_several_functions(show):
    page = show(PROGRAMS / "sum_of_squares.bril")
    for tab in page.get_by_role("tab").all():
        tab.click()
        expect(page.locator("#pass .diff").first).to_be_visible()
    for function in ("square", "sum", "main"):
        page.select_option("#function", function)
        for analysis in page.locator("#analysis option").all_inner_texts():
            page.select_option("#analysis", analysis)
            expect(page.locator("#facts .box").first).to_contain_text("1")


def test_light_and_dark(show):
    page = show(PROGRAMS / "gcd.w")
    background = "getComputedStyle(document.body).backgroundColor"
    light = page.evaluate(background)
    page.emulate_media(color_scheme="dark")
    assert page.evaluate(background) != light
    page.click("#theme")
    assert page.evaluate(background) == light


def test_source_text_stays_text(show, write):
    name = "T_{</script><img src=x onerror=f()><!--}"
    page = show(write("<i>.w", f"// {name}\n{name} := a*b; x := 1; print {name} + a*b"))
    expect(page.locator("#source li").first).to_have_text(f"// {name}")
    expect(page.locator("#facts")).to_contain_text(name)
    expect(page.locator("img, i")).to_have_count(0)


@needs_shared
def test_a_large_program_says_what_is_left_out(show, tmp_path):
    page = show(SHARED / "large" / "1k.w")
    expect(page.locator("#pass .note").first).to_contain_text("Showing 30 of")
    expect(page.locator("#facts .note")).to_contain_text("Showing the first 100 of")
    assert (tmp_path / "r.html").stat().st_size < 3_000_000
