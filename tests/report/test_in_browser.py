"""Both pages in headless Chromium. No test may cause a console message, a dialog or a request."""

import shutil
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from io import StringIO

import numpy as np
import pandas as pd
import pytest

from stlf_core.evaluation.backtest import RollingOrigins
from stlf_core.pipeline.backtesting import BacktestRequest, run_backtest
from stlf_core.pipeline.upkeep import report as write_report
from stlf_core.pipeline.what_if import COLUMNS, newest_issue, what_if
from stlf_core.report import page
from stlf_core.report.comparison import write_backtest_report
from stlf_core.report.similar_days import similar_days_table
from stlf_core.series.scenario import Scenario
from stlf_core.workspace import Workspace
from tests.report.pages import known_backtest, read_page
from tests.support.control_room import ADJUSTED_HOUR, HOLIDAY, NOW, REASON, SOLAR, TOTAL, TOWN, add_copies, at
from tests.support.workspaces import day, ingest, make_workspace, run_steps, table, tidy_frames

playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect
expect.set_options(timeout=60_000)
pytestmark = pytest.mark.system

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
LAST_WEEK_ONLY = '[forecast]\npublish = "last_week"\nmodels = []\n'


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not program:
        pytest.skip("Chromium is not on the PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=[*QUIET, "--no-first-run", "--disable-sync"])


@pytest.fixture
def visit(browser):
    """The browser is offline, and in a zone far from any workspace's."""
    tabs, unwanted = [], []

    def open_page(path, width=1280, now=None, locale=None):
        tab = browser.new_page(
            viewport={"width": width, "height": 900}, timezone_id="Asia/Kathmandu", offline=True, locale=locale
        )
        tabs.append(tab)
        for event in ("console", "pageerror", "dialog"):
            tab.on(event, lambda message: unwanted.append(message))
        tab.on("request", lambda request: request.url.partition("?")[0] == path.as_uri() or unwanted.append(request))
        if now:
            tab.clock.install(time=now)
        tab.goto(path.as_uri())
        if read_page(path)[0]["series"]:
            expect(tab.locator("#series")).to_be_visible()
        return tab

    yield open_page
    for tab in tabs:
        text = tab.inner_text("main")
        assert [word for word in ("NaN", "undefined", "null", "Infinity", "[object", "false") if word in text] == []
        assert tab.evaluate("document.documentElement.scrollWidth <= innerWidth")
        assert tab.evaluate("[...document.querySelectorAll('.table')].every((t) => t.scrollWidth <= t.clientWidth)")
        tab.close()
    assert unwanted == []


@pytest.fixture(scope="module")
def path(control_room, tmp_path_factory):
    return write_report(control_room.workspace, tmp_path_factory.mktemp("page") / "page.html")


def choose(tab, series):
    tab.locator("#series-list").get_by_role("link", name=series, exact=True).click()
    expect(tab.locator("#series-name")).to_have_text(series)


def hover(tab, chart, place):
    """The tooltip of an hour."""
    tab.locator(chart).scroll_into_view_if_needed()
    tab.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
    first, last = tab.locator(chart).evaluate("(chart) => chart.layout.xaxis.range")
    box = tab.locator(f"{chart} .nsewdrag").first.bounding_box()
    tab.mouse.move(box["x"] + box["width"] * (place - first) / (last - first), box["y"] + box["height"] / 2)
    return tab.locator("#tooltip")


@pytest.mark.parametrize("width", [1280, 700, 360])
def test_it_opens_on_health_and_the_totals_peaks(control_room, path, visit, width):
    tab = visit(path, width)
    expect(tab.locator("#health")).to_contain_text("attention")
    expect(tab.locator("#incidents")).to_contain_text("limit")
    expect(tab.locator("#series-name")).to_have_text(TOTAL)
    choose(tab, TOWN)
    for tile, local_date in enumerate(["2021-11-06", "2021-11-07"]):
        hours = control_room.vintage(TOWN, NOW).loc[local_date]
        peak, shown = hours.loc[hours["forecast_mw"].idxmax()], tab.locator(".tile").nth(tile)
        expect(shown).to_contain_text(f"{peak['forecast_mw']:,.0f} MW at {peak.name:%H:%M}")
        expect(shown).to_contain_text(f"{peak['q10']:,.0f}–{peak['q90']:,.0f} MW")
    expect(tab.locator(".chart:visible .cartesianlayer")).to_have_count(8)


def test_hours_are_named_on_the_workspaces_clock(path, visit):
    tab, data = visit(path), read_page(path)[0]
    tab.get_by_role("button", name="Two days").click()
    midnight = data["days"][data["today"] + 1]["first"]
    for hour, clock in ((1, "01:00 EDT"), (2, "01:00 EST"), (13, "12:00")):
        expect(hover(tab, "#outlook-chart", midnight + hour)).to_contain_text(f"Sun 7 Nov, {clock}")
    axis = tab.locator("#outlook-chart").evaluate("(chart) => chart.layout.xaxis")
    assert axis["ticktext"][axis["tickvals"].index(midnight + 13)] == "12:00"


def test_names_and_messages_stay_text(path, visit):
    tab, data = visit(path), read_page(path)[0]
    expect(tab.locator("#outlook-notes")).to_contain_text(REASON)
    expect(hover(tab, "#outlook-chart", data["now"] + (ADJUSTED_HOUR - NOW) // timedelta(hours=1))).to_contain_text(
        REASON
    )
    choose(tab, TOWN)
    expect(tab.locator("#outlook-legend")).to_contain_text(TOWN)
    expect(tab.locator("#outlook-chart .annotation-text", has_text="Fair")).to_have_text(HOLIDAY)
    expect(tab.locator("body img, body b, body i, svg a")).to_have_count(0)


def test_the_steps_lead_from_todays_peak_to_tomorrows(path, visit):
    tab = visit(path)
    shown = tab.locator("#why-peak .number").all_inner_texts()
    today, *steps, tomorrow = (float(text.split()[0].replace(",", "").replace("−", "-")) for text in shown)
    assert today + sum(steps) == pytest.approx(tomorrow, abs=len(shown) / 2)
    expect(tab.locator("#why-lead")).to_contain_text("The main cause: adjustments, +900")


def test_negative_load_is_scored_in_megawatts_and_back_returns(path, visit):
    tab = visit(path)
    choose(tab, SOLAR)
    expect(tab.locator("#accuracy-lead")).to_contain_text("(MAE)")
    tab.go_back()
    expect(tab.locator("#accuracy-lead")).to_contain_text("(MAPE)")


def test_the_legend_hides_a_model_in_every_chart(path, visit):
    tab = visit(path)
    tab.get_by_role("button", name="last_week (baseline)").click()
    for chart in ("#by-lead", "#by-hour", "#by-day-type"):
        expect(tab.locator(f"{chart} .trace")).to_have_count(1)


def test_each_days_peak_is_shown_three_degrees_either_way(control_room, path, visit):
    tab, workspace = visit(path), control_room.workspace
    for degrees, name in ((-3, "colder"), (3, "warmer")):
        rows = what_if(workspace, newest_issue(workspace), Scenario(degrees), [TOTAL]).rows
        hours = pd.DataFrame(rows, columns=COLUMNS).set_index("target_time")["what_if_mw"]
        column = tab.locator("#week th").all_text_contents().index(f"Peak if 3\xa0°C {name}")
        shown = tab.locator(f"#week td:nth-child({column + 1})").all_text_contents()
        peaks_mw = hours.groupby(hours.index.date).max().tolist()
        assert [float(text.replace(",", "")) for text in shown] == pytest.approx(peaks_mw[:7], abs=1)
    lowest_c = control_room.temperature_c.loc["2021-11-07"].mean(axis=1).min() + 1
    expect(tab.locator(".tile").nth(1)).to_contain_text(f"Lowest temperature{lowest_c:.1f}".replace("-", "−"))


def test_similar_days_lie_over_tomorrow(control_room, path, visit):
    tab = visit(path)
    rows = similar_days_table(control_room.workspace, TOTAL, None, 5).rows
    traces = tab.locator("#similar-chart").evaluate("(chart) => chart.data.map(({ meta, y }) => [meta, y])")
    drawn = {name: (len(mw), max(mw)) for name, mw in traces if name not in ("80% band", "Forecast")}
    assert drawn == {f"{row['date']:%a %-d %b %Y}": (25, round(row["peak_mw"])) for row in rows}


@pytest.mark.parametrize(("locale", "decimal"), [("en-US", "."), ("sv-SE", ",")])
def test_the_hours_paste_into_a_spreadsheet(control_room, path, visit, locale, decimal):
    tab = visit(path, locale=locale)
    choose(tab, SOLAR)
    tab.get_by_role("button", name="Copy for a spreadsheet").click()
    tab.evaluate("document.querySelector('footer').append(document.createElement('textarea'))")
    tab.locator("textarea").press("Control+V")
    pasted = pd.read_csv(StringIO(tab.locator("textarea").input_value()), sep="\t", decimal=decimal)
    tab.locator("textarea").evaluate("(field) => field.remove()")
    published = table(control_room.workspace, "FROM latest_forecast WHERE series = 'solar' ORDER BY target_time")
    published = published[published["local_time"].dt.day == 7]
    assert pasted["Forecast, MW"].tolist() == pytest.approx(published["forecast_mw"].tolist(), abs=0.051)
    assert pasted["Hour"][:4].tolist() == ["00:00", "01:00 EDT", "01:00 EST", "02:00"]
    assert pasted["Note"].dropna().tolist() == [f"Adjusted: {REASON}"]


def test_a_page_that_is_left_open_takes_up_a_new_report_and_keeps_its_view(control_room, visit, tmp_path):
    workspace = Workspace.open(shutil.copytree(control_room.workspace.folder, tmp_path / "room"))
    path = write_report(workspace)
    tab = visit(path, now=datetime.now(UTC))
    choose(tab, TOWN)
    tab.get_by_role("button", name="All days").click()
    tab.locator("#outlook-legend").get_by_role("button", name="90% band").click()
    hover(tab, "#outlook-chart", read_page(path)[0]["now"])
    tab.mouse.down()
    hover(tab, "#outlook-chart", read_page(path)[0]["now"] + 48)
    tab.mouse.up()
    expect(tab.locator("#outlook-ranges [aria-pressed=true]")).to_have_count(0)
    shown = "(chart) => [chart.layout.xaxis.range, scrollY]"
    span, scrolled = tab.locator("#outlook-chart").evaluate(shown)

    tab.evaluate("window.answers = 0; addEventListener('message', () => answers++)")
    tab.clock.fast_forward("01:00")
    tab.wait_for_function("answers > 0")  # the same page: a reload would have lost the counter
    away = path.rename(tmp_path / "away.html")
    tab.clock.fast_forward("01:00")
    expect(tab.locator("#series-name")).to_have_text(TOWN)
    away.rename(path)

    run_steps(workspace, "hourly", at("07 03:00").to_pydatetime())
    write_report(workspace)
    tab.clock.fast_forward("01:00")
    expect(tab.locator("header")).to_contain_text("Sun 7 Nov 2021, 03:00")
    expect(tab.locator("#series-name")).to_have_text(TOWN)
    expect(tab.locator("#hours-days [aria-pressed=true]")).to_have_text("All days")
    expect(tab.locator("#outlook-legend [aria-pressed=false]")).to_have_text("90% band")
    new_span, new_scrolled = tab.locator("#outlook-chart").evaluate(shown)
    assert new_span == pytest.approx([place - 24 for place in span])  # the timeline starts a day later
    assert new_scrolled == scrolled


def test_inputs_providers_regions_and_gates_each_have_their_place(visit, tmp_path):
    settings = '[forecast]\nmodels = []\n[series.north]\nholidays = "CA-ON"\n[submissions.bid]\ngate = "10:30"\n'
    workspace = make_workspace(tmp_path / "grid", settings)
    load, _ = tidy_frames(48, ("north", "south"))
    plan = load.drop(columns="load_mw").assign(plant=(load["timestamp"].dt.day_of_year ** 2 % 5 == 1) * 1)
    load["load_mw"] += 300 * plan["plant"]
    vendor = load[load["timestamp"] >= day(39)].assign(issued_at=day(38), forecast_mw=lambda rows: rows["load_mw"] + 25)
    ingest(workspace, "load", load)
    ingest(workspace, "input", plan)
    (folder := workspace.inbox / "load-forecast" / "acme").mkdir(parents=True)
    vendor.drop(columns="load_mw").to_csv(folder / "forecast.csv", index=False)
    run_steps(workspace, "daily", day(40))
    run_steps(workspace, "daily", day(41))
    run_steps(workspace, "hourly", day(41, 10))  # Sunday 14 February; the plant runs on Monday

    tab = visit(write_report(workspace))
    expect(tab.locator(".gate")).to_contain_text(
        "closes Sun 14 Feb 2021, 10:30 EST, for 2021-02-15. Its file is written"
    )
    for series, holiday in (("north", "Family Day"), ("south", "Washington"), ("north", "Family Day")):
        choose(tab, series)
        expect(tab.locator(".tile").nth(1)).to_contain_text(holiday)
    expect(tab.locator("#why-lead")).to_contain_text("The main cause: input plant, +")
    shown = tab.locator("#why-peak .number").all_inner_texts()
    today, *steps, tomorrow = (float(text.split()[0].replace(",", "").replace("−", "-")) for text in shown)
    assert today + sum(steps) == pytest.approx(tomorrow, abs=len(shown) / 2)
    expect(tab.locator("#outlook-legend")).to_contain_text("external:acme")
    expect(tab.locator("#accuracy-lead")).to_contain_text("On the 24 hours that external:acme covered")


def test_five_hundred_series_fit_and_can_be_searched(control_room, visit, tmp_path):
    fleet = Workspace.open(shutil.copytree(control_room.workspace.folder, tmp_path / "fleet"))
    add_copies(fleet, TOWN, 497)
    path = write_report(fleet)
    assert path.stat().st_size < 8_000_000
    assert len(read_page(path)[1]) == 500
    tab = visit(path)
    expect(tab.locator("#series-list tbody tr")).to_have_count(10)
    tab.get_by_role("button", name="Today’s peak").click()
    expect(tab.locator("#series-list tbody tr").first).to_contain_text("feeder 0496")
    tab.locator("#search").press_sequentially("FEEDER 0123")
    tab.press("#search", "Enter")
    expect(tab.locator("#series-name")).to_have_text("feeder 0123")
    expect(tab.locator("#overview-note")).to_contain_text("1 of 500")


def test_a_series_whose_charts_did_not_fit_says_so(control_room, path, visit, tmp_path, monkeypatch):
    monkeypatch.setattr(page, "_LARGEST_PAGE_BYTES", path.stat().st_size - 100)
    tab = visit(write_report(control_room.workspace, tmp_path / "smaller.html"))
    expect(tab.locator("#left-out")).to_be_hidden()
    choose(tab, TOWN)
    expect(tab.locator("#left-out")).to_be_visible()
    expect(tab.locator("#peaks")).to_be_hidden()


def test_each_stage_of_a_new_workspace_says_what_is_missing(visit, tmp_path):
    workspace = make_workspace(tmp_path / "new", LAST_WEEK_ONLY)
    expect(visit(write_report(workspace), 360).locator("#health")).to_contain_text("No flow has run yet")

    ingest(workspace, "load", tidy_frames(20)[0])
    tab = visit(write_report(workspace), 360)
    expect(tab.locator(".tile").first).to_contain_text("There is no forecast")
    expect(tab.locator("#quality-lead")).to_contain_text("All 480 hours")

    run_steps(workspace, "daily", day(18, 22))
    tab = visit(write_report(workspace), 360)
    expect(tab.locator(".tile").first).to_contain_text("Highest so far")
    expect(tab.locator("#why-lead")).to_contain_text("is not broken down")
    expect(tab.locator("#accuracy-lead")).to_contain_text("Nothing is scored yet")
    expect(tab.locator("#outlook-legend button")).to_have_text(["Load", "Forecast"])

    run_steps(workspace, "daily", day(20))
    expect(visit(write_report(workspace)).locator("#coverage-note")).to_have_text("No model here gives bands.")


def test_a_live_page_that_is_left_open_says_that_it_is_out_of_date(visit, tmp_path):
    workspace = make_workspace(tmp_path / "live", LAST_WEEK_ONLY)
    ingest(workspace, "load", tidy_frames(20, start=date.today() - timedelta(days=22))[0])
    run_steps(workspace, "daily")
    path = write_report(workspace)
    today_ends = datetime.fromisoformat(read_page(path)[0]["live"]["today_ends"])
    tab = visit(path, now=min(datetime.now(UTC), today_ends - timedelta(hours=1)))
    expect(tab.locator("#age")).to_be_hidden()
    expect(tab.locator("#replay")).to_have_count(0)
    expect(tab.locator("#concerns")).to_contain_text("No load for")
    tab.clock.fast_forward("27:00:00")
    expect(tab.locator("#age")).to_contain_text("This page is out of date")


@pytest.mark.parametrize("width", [1280, 360])
def test_a_backtests_page_compares_models(visit, tmp_path, width):
    backtest = known_backtest("2021-10-25", 20, {TOWN: 1000, SOLAR: 0}, problems={0: REASON})
    write_backtest_report(backtest, tmp_path / "page.html")
    tab = visit(tmp_path / "page.html", width)
    expect(tab.locator("details")).to_contain_text(REASON)
    choose(tab, TOWN)
    expect(tab.locator("#ranking-lead")).to_contain_text(
        "blend did best, off by 1.20% on average (MAPE). That is 88% less"
    )
    expect(tab.locator("#worst-days tbody tr").first).to_contain_text("Wed 27 Oct 2021")
    expect(tab.locator(".chart:visible .cartesianlayer")).to_have_count(6)


def test_a_backtest_with_nothing_to_score_says_so(visit, tmp_path):
    backtest = known_backtest("2021-10-25", 3, {"city": 1000})
    write_backtest_report(
        replace(backtest, forecasts=backtest.forecasts.assign(actual_mw=np.nan)), tmp_path / "page.html"
    )
    expect(visit(tmp_path / "page.html").locator("#ranking-lead")).to_contain_text("No hour could be scored")


def test_both_pages_show_quarter_hours(tmp_path, visit):
    workspace = make_workspace(tmp_path / "grid", f"{LAST_WEEK_ONLY}interval_minutes = 15\n")
    load = tidy_frames(days=21)[0].set_index("timestamp")["load_mw"].resample("15min").interpolate()
    load[(load.index.hour == 22) & (load.index.minute == 30)] += 900
    ingest(workspace, "load", load[load.index < day(20, 12)].reset_index().assign(series="town"))
    run_steps(workspace, "daily", day(20, 12))
    tomorrow = table(workspace, "FROM latest_interval_forecast WHERE local_time::DATE = ? ORDER BY ALL", day(21).date())
    peak = f"{tomorrow['forecast_mw'].max():,.0f} MW"

    tab = visit(path := write_report(workspace, tmp_path / "page.html"))
    expect(tab.locator(".tile").nth(1)).to_contain_text(f"Highest quarter hour{peak} at 22:30")
    expect(tab.locator("#hours-table tbody tr")).to_have_count(96)
    expect(tab.locator("#hours-table tbody tr").nth(5)).to_contain_text(f"01:15{tomorrow['forecast_mw'][5]:.0f}")
    tab.get_by_role("button", name="Two days").click()
    data = read_page(path)[0]
    expect(hover(tab, "#outlook-chart", data["days"][data["today"] + 1]["first"] + 22.5)).to_contain_text(peak)

    origins = RollingOrigins.between(workspace.clock, day(18).date(), day(19).date())
    backtest = run_backtest(workspace, BacktestRequest(origins, interval_minutes=15))
    write_backtest_report(backtest, tmp_path / "backtest.html")
    tooltip = hover(visit(tmp_path / "backtest.html"), "#hours-chart", 22.5)
    expect(tooltip).to_contain_text(f"22:30Load{load[day(18, 22) + timedelta(minutes=30)]:,.0f} MW")
