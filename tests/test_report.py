"""The report in headless Chromium: what it shows must be what Python gives."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import DEPTH, LEVELS, MMAX, MODELS, SOURCE, cells, command, make_plan, write_study

import hazard
from hazard import report
from hazard.analysis import selection
from hazard.analysis.labels import branch_label, keys_by_set
from hazard.analysis.tornado import without_units
from hazard.calculators.breakdown import STATISTICS, break_down
from hazard.report import addends, earthquakes, sites, source_facts

pytestmark = pytest.mark.filterwarnings("ignore:.*off the end:hazard.HazardWarning")

HOSTILE = "</script><img src=x onerror=alert(1)><!-- $script `&amp;\u2028"
POINTS = [
    {"name": "Dam", "lon": -150.0, "lat": 62.0},
    {"name": HOSTILE, "lon": -149.3, "lat": 62.4, "vs30": 500},
]
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-sync"]
CELLS = """rows => rows.map(row => [...row.cells].flatMap(cell => {
    const values = [...cell.querySelectorAll("[data-value]")];
    return values.length ? values.map(own => Number(own.dataset.value)) : [cell.textContent];
}))"""
SMALLEST_TEXT_PX = """() => Math.min(...[...document.querySelectorAll("body *")]
    .filter(own => own.getClientRects().length)
    .filter(own => [...own.childNodes].some(node => node.data?.trim()))
    .map(own => {
        const { a, b } = own.getScreenCTM?.() ?? { a: 1, b: 0 };
        return parseFloat(getComputedStyle(own).fontSize) * Math.hypot(a, b);
    }))"""


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    found = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)
    if not found:
        pytest.skip("there is no chromium on the PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=found, args=QUIET).new_page()


@pytest.fixture(autouse=True)
def no_passes_unless_asked(monkeypatch):
    """Each study's pass over its ruptures compiles a kernel, and few tests look at it."""
    monkeypatch.setattr(earthquakes, "MOST_MOTIONS", 0)


@pytest.fixture
def opened(browser):
    """Opens a dataset's page. Any error, dialog or request for more fails the test."""
    faults = []
    listeners = {
        "console": faults.append,
        "pageerror": faults.append,
        "dialog": lambda dialog: faults.append(dialog.dismiss()),
        "request": lambda asked: asked.is_navigation_request() or faults.append(asked.url),
    }
    for event, listener in listeners.items():
        browser.on(event, listener)

    def open_page(run, *chosen, width_px=1280):
        path = run if isinstance(run, Path) else Path("page.html")
        if path is not run:
            path.write_text(report.page(run, chosen), encoding="utf-8")
        browser.set_viewport_size({"width": width_px, "height": 844})
        browser.goto(path.absolute().as_uri())
        return browser

    yield open_page
    said = browser.inner_text("body")
    for event, listener in listeners.items():
        browser.remove_listener(event, listener)
    assert not faults
    assert not any(word in said for word in ("NaN", "undefined", "[object", "Infinity"))


def finished(factory, truncation=None, **sections):
    folder = factory.mktemp("study")
    study = write_study(folder, calc={"method": "direct", "truncation": truncation}, **sections)
    hazard.run(study, [f"output={folder / 'run'}"])
    return folder / "run"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return finished(
        tmp_path_factory,
        sites={"points": POINTS, "vs30": 800},
        sources={"slab": SOURCE, "__proto__": SOURCE | {"depth_shift_km": 20}},
        logic_tree={"mmax": MMAX, "constructor": DEPTH, "gmm": MODELS | {"labels": ["a", HOSTILE]}},
    )


@pytest.fixture(scope="module")
def enumerated(folder):
    return hazard.open(folder).load()


@pytest.fixture(scope="module")
def sampled(tmp_path_factory):
    rare = MMAX | {"values": [7.2, 7.5, 8.0, 8.3], "weights": [0.2, 0.5, 0.3, 0]}
    activity = {"type": "lognormal", "median": 1, "sd_ln": 0.3}
    run = finished(
        tmp_path_factory,
        sites={"points": POINTS, "vs30": 800},
        gmm={"intraslab": [{"model": "bchydro_2016"}, {"model": "zhao_2006"}]},
        logic_tree={
            "mmax": rare,
            "activity": {"key": "sources.slab.rate_scale", "distribution": activity},
            "mix": {"key": "gmm.intraslab", "distribution": {"type": "dirichlet", "alpha": [2, 3]}},
        },
        sampling={"samples": 32, "replicates": 4, "paired": True},
    )
    return hazard.open(run).load()


@pytest.fixture(scope="module")
def dam(tmp_path_factory):
    """A slab and fourteen faults, whose branch sets act apart."""
    fault = {"type": "fault", "region": "crustal", "dip": 60, "bottom_km": 12, "spacing_km": 5}
    fault |= {"slip_rate_mm_yr": 3, "mfd": {"type": "single", "mag": 6.5}}
    faults = {
        f"fault_{i}": fault | {"trace": [[-150.1 - i / 20, 61.9], [-150.1 - i / 20, 62.1]]}
        for i in range(14)
    }
    faults["fault_0"] |= {"dip_direction": "W"}
    run = finished(
        tmp_path_factory,
        title="A dam whose name is long enough to take more than a line",
        sites={"points": [*POINTS, {"name": "Intake", "lon": -150.4, "lat": 62.0}], "vs30": 800},
        imts=["SA(2.0)", "PGA", "SA(0.2)", "SA(0.5)", "SA(1.0)"],
        levels=np.geomspace(0.003, 6, 30).round(5).tolist(),
        return_periods=[100, 475, 975, 2475, 5000, 10_000],
        sources={"slab": SOURCE, **faults},
        gmm={"intraslab": "bchydro_2016", "crustal": "boore_2014"},
        logic_tree={
            "mmax": MMAX,
            "slip": {"key": "sources.fault_0.slip_rate_mm_yr", "values": [1, 2, 6]},
            "depth": DEPTH,
            "dip": {"key": "sources.fault_1.dip", "values": [40, 70]},
        },
    )
    return hazard.open(run).load()


def rows(page, name):
    return page.locator(f"table[data-name={name}] tbody tr").evaluate_all(CELLS)


def numbers(page, name, first=1):
    return np.array([row[first:] for row in rows(page, name)], float)


def type_weights(page, name, weights):
    for branch, weight in enumerate(weights):
        field = page.locator(f"input[type=number][data-set={name}][data-branch='{branch}']")
        field.fill(str(weight))
        field.press("Enter")


def choose_years(page, years):
    page.select_option("#period", "other")
    page.fill("#years", str(years))
    page.press("#years", "Enter")


def assert_close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=2e-6, atol=1e-30, strict=False)


def assert_statistics(page, run, site, imt, periods=(475, 2475, 10_000)):
    here = run.isel(site=site)
    curves = here.sel(imt=imt)
    assert_close(numbers(page, "rates").T, [curves["mean_rate"], *curves["quantile_rate"]])
    spread = here.sel(quantile=[0.16, 0.84]).hazard.design_motion(periods, of="quantiles")
    expected = np.stack([here.hazard.design_motion(periods), *spread], axis=-1)
    assert_close(numbers(page, "design"), expected.reshape(len(expected), -1))


def assert_tornado(page, run, *question, **how):
    expected = without_units(hazard.tornado(run, *question, **how))
    keys = keys_by_set(selection.as_dataset(run).attrs["study"])
    names = [
        [row.branch_set, branch_label(keys[row.branch_set], row.branch)]
        for row in expected.itertuples()
    ]
    assert [row[:2] for row in rows(page, "tornado")] == names
    found = numbers(page, "tornado", 2)
    columns = [name for name in ("weight", "motion", "lower", "upper") if name in expected]
    assert_close(np.delete(found, 2, axis=1), expected[columns])
    np.testing.assert_allclose(found[:, 2], expected["change"], atol=2e-6)


def assert_variance(page, run, site, imt, years):
    expected = run.hazard.sobol(years).sel(site=site, imt=imt)
    for name in expected["branch_set"].values:
        for order in ("first_order", "total"):
            shown = page.locator(f"#variance [data-set={name}] [data-order={order}]")
            share = float(expected[order].sel(branch_set=name))
            assert float(shown.get_attribute("data-value")) == pytest.approx(share, abs=1e-6)


def test_the_page_opens_on_the_runs_own_numbers(opened, enumerated):
    page = opened(enumerated)
    assert_statistics(page, enumerated, 0, "PGA")
    assert_tornado(page, enumerated)
    assert_variance(page, enumerated, 0, "PGA", 10_000)
    motion = enumerated.hazard.design_motion().sel(imt="PGA")
    assert_close(numbers(page, "sites", 3), motion)
    assert page.inner_text("[data-name=mean] strong") == f"{float(motion[0, -1]):#.3g} g"
    shares = enumerated.hazard.source_shares().sel(site=0, imt="PGA").to_series()
    assert {row[0]: row[-1] for row in rows(page, "sources")} == pytest.approx(shares.to_dict())
    assert rows(page, "inputs") == list(map(list, enumerated.attrs["input_sha256"].items()))
    assert page.inner_text("#notices") == ""


def test_moved_weights_give_pythons_mean_fractiles_tornado_and_variance(opened, enumerated):
    page = opened(enumerated)
    page.select_option("#site", label=HOSTILE)
    page.select_option("#imt", label="SA(1.0)")
    choose_years(page, 5000)
    type_weights(page, "mmax", [0.6, 0.4])
    page.locator("input[type=range][data-set=gmm][data-branch='1']").fill("0.84")
    moved = enumerated.hazard.reweight(mmax=[0.6, 0.4, 0], gmm=[0.16, 0.84])
    assert_statistics(page, moved, 1, "SA(1.0)", (475, 2475, 5000, 10_000))
    assert_tornado(page, moved, 1, "SA(1.0)", 5000)
    assert_variance(page, moved, 1, "SA(1.0)", 5000)
    assert_close(numbers(page, "sites", 3)[:, 2], moved.hazard.design_motion(5000)[:, 1])
    assert "--weights mmax=0.6,0.4,0 --weights gmm=0.16,0.84" in page.inner_text("#notices")
    page.select_option("#kind", "one-at-a-time")
    assert_tornado(page, moved, 1, "SA(1.0)", 5000, kind="one-at-a-time")
    page.click("#reset")
    type_weights(page, "mmax", [7])
    assert_statistics(page, enumerated, 1, "SA(1.0)", (475, 2475, 5000, 10_000))


def test_weights_sum_to_one_however_they_are_moved(opened, enumerated):
    rng = np.random.default_rng(0)
    moves = np.column_stack([rng.integers(4, size=300), rng.choice([0, 0.1, 0.35, 0.9, 1], 300)])
    script = """moves => {
        let [weights, settled] = [[0.1, 0.2, 0.3, 0.4, 0], []];
        return moves.map(([branch, value]) => {
            weights = withWeight(weights, branch, value, settled, [true, true, true, true, false]);
            settled = [...settled.filter(other => other !== branch), branch];
            return weights;
        });
    }"""
    weights = np.array(opened(enumerated).evaluate(script, moves.tolist()))
    np.testing.assert_allclose(weights.sum(axis=1), 1, atol=1e-11)
    np.testing.assert_array_equal(weights[np.arange(300), moves[:, 0].astype(int)], moves[:, 1])
    assert weights.min() >= 0 and not weights[:, 4].any()


def test_names_stay_text(opened, enumerated):
    page = opened(enumerated.assign_attrs(name=HOSTILE, study=f"{enumerated.study}# {HOSTILE}"))
    assert page.text_content("h1") == HOSTILE
    assert rows(page, "sites")[1][0] == HOSTILE
    assert ["gmm", HOSTILE] in [row[:2] for row in rows(page, "tornado")]
    assert page.text_content("pre").endswith(HOSTILE)
    assert page.locator("img").count() == 0 and page.locator("script").count() == 2


@pytest.mark.filterwarnings("ignore:the new weights leave")
def test_samples_take_importance_weights(opened, sampled):
    page = opened(sampled)
    assert_statistics(page, sampled, 0, "PGA")
    assert_tornado(page, sampled)
    assert_variance(page, sampled, 0, "PGA", 10_000)
    assert page.is_disabled("input[type=range][data-branch='3']")
    type_weights(page, "mmax", [0.9, 0])
    moved = sampled.hazard.reweight(mmax=[0.9, 0, 0.1, 0])
    assert_statistics(page, moved, 0, "PGA")
    assert_tornado(page, moved)
    assert "the worth of only" in page.inner_text("#notices")
    assert page.locator("#variance svg").count() == 0


@pytest.mark.filterwarnings("ignore:the new weights leave")
def test_moved_weights_keep_to_a_mean_of_probabilities(opened, tmp_path_factory):
    sections = {"logic_tree": {"mmax": MMAX, "gmm": MODELS}, "sampling": {"samples": 32}}
    run = hazard.open(finished(tmp_path_factory, probability_mean_years=5000, **sections)).load()
    page = opened(run)
    type_weights(page, "mmax", [0.9, 0])
    moved = run.hazard.reweight(mmax=[0.9, 0, 0.1])
    assert_statistics(page, moved, 0, "PGA")
    assert_tornado(page, moved)


@pytest.mark.parametrize("kind", ["enumerated", "sampled"])
def test_a_tree_too_large_for_a_page_keeps_its_tornado(opened, request, monkeypatch, kind):
    monkeypatch.setattr(sites, "SITE_BRANCH_BYTES", 100)
    run = request.getfixturevalue(kind)
    page = opened(run)
    page.select_option("#imt", label="SA(1.0)")
    page.select_option("#period", "2475")
    assert_tornado(page, run, 0, "SA(1.0)", 2475)
    assert_variance(page, run, 0, "SA(1.0)", 2475)
    assert page.locator("#weights input:enabled").count() == 0


def test_a_site_without_branches_never_passes_for_reweighted(opened, enumerated, monkeypatch):
    monkeypatch.setattr(sites, "FEW_SITES_BYTES", enumerated["rate"].nbytes * 3 // 4)
    monkeypatch.setattr(addends, "split", addends.whole)
    page = opened(enumerated)
    assert "These sites follow the weights: Dam." in page.inner_text("#weights-note")
    type_weights(page, "mmax", [1])
    assert rows(page, "sites")[1][3:] == ["\N{EN DASH}"] * 3
    page.select_option("#site", label=HOSTILE)
    assert "cannot follow" in page.inner_text("#notices")
    assert_statistics(page, enumerated, 1, "PGA")


def test_addends_keep_the_small_rates_of_groups_that_share_sets():
    rng = np.random.default_rng(0)
    shapes = [(3, 1, 1, 1, 2), (1, 4, 1, 1, 2), (1, 1, 3, 3, 1), (1, 4, 3, 1, 1)]
    rate = sum(10 ** rng.uniform(-14, -1, (*shape, 2, 9)) for shape in shapes).astype("f4")
    parts = addends.split(rate)
    total = np.zeros(rate.shape)
    for sets, own in parts:
        shape = [size if axis in sets else 1 for axis, size in enumerate(rate.shape[:5])]
        total += own.swapaxes(0, 1).reshape(*shape, 2, 9)
    np.testing.assert_allclose(total, rate, rtol=5e-7)
    assert sum(own.rate.size for own in parts) < rate.size / 4
    (kept,) = addends.split(np.sqrt(rate))
    np.testing.assert_array_equal(kept.rate.swapaxes(0, 1).ravel(), np.sqrt(rate).ravel())


def test_every_site_follows_the_weights_in_less_room_than_one_took(opened, dam, monkeypatch):
    monkeypatch.setattr(sites, "FEW_SITES_BYTES", dam["rate"].nbytes)
    page = opened(dam.drop_vars("source_rate"))
    held = page.evaluate("sum(run.sites.flatMap(s => s.addends.map(a => a.rate.byteLength)))")
    assert held < dam["rate"].nbytes / 3
    type_weights(page, "slip", [0.1, 0.1])
    type_weights(page, "mmax", [0.7, 0.3])
    moved = dam.hazard.reweight(slip=[0.1, 0.1, 0.8], mmax=[0.7, 0.3, 0])
    assert_close(numbers(page, "sites", 3), moved.hazard.design_motion()[:, 0])
    page.select_option("#site", label="Intake")
    assert_statistics(page, moved, 2, "SA(2.0)", dam.attrs["return_periods"])


def test_the_earthquakes_and_the_conditional_spectrum_are_pythons(opened, dam):
    page = opened(dam, "Dam", "Intake")
    page.select_option("#site", label="Intake")
    page.select_option("#imt", label="SA(0.2)")
    page.select_option("#period", "2475")
    parts = break_down(dam, "Intake").sel(imt="SA(0.2)", return_period=2475)
    expected = parts[list(STATISTICS)].reset_coords(drop=True).to_dataframe()
    expected = expected.sort_values("share", ascending=False)
    *shown, others = rows(page, "controlling")
    assert [row[0] for row in shown] == ["All sources", *expected.index[1:11]]
    assert_close([row[1:] for row in shown], expected[:11])
    assert others[:2] == ["5 other sources", pytest.approx(expected["share"][11:].sum())]
    bins = page.locator("[data-bin]").evaluate_all("a => a.map(e => e.dataset.bin.split(','))")
    bins = np.array(bins, float)
    share = parts["rate"] / parts["rate"].sum()
    for mag, distance_km, *by_epsilon in bins:
        own = share.sel(mag=mag, distance=distance_km)
        assert_close(by_epsilon, own.where(own >= 1e-5, 0))
    assert bins[:, 2:].sum() > 0.98
    by_period = ["PGA", "SA(0.2)", "SA(0.5)", "SA(1.0)", "SA(2.0)"]
    uniform = dam.hazard.design_motion(2475).sel(site=2, imt=by_period)
    spectrum = parts.sel(other=by_period)
    assert_close(numbers(page, "conditional").T, [spectrum["median"], spectrum["sigma"], uniform])
    assert page.locator("#earthquakes .notice").count() == 0

    def is_withheld(why):
        return why in page.inner_text("#earthquakes") and not page.query_selector("[data-bin]")

    type_weights(page, "mmax", [1])
    assert is_withheld("cannot follow weights")
    page.click("#reset")
    choose_years(page, 3000)
    assert is_withheld("not for 3,000 years")


def test_sites_beyond_the_budget_say_how_to_get_their_earthquakes(opened, dam, monkeypatch):
    monkeypatch.setattr(earthquakes, "MOST_MOTIONS", 1)
    monkeypatch.setattr(earthquakes, "_motions", lambda plan: 1)
    page = opened(dam)
    assert rows(page, "controlling")[0][:2] == ["All sources", 1]
    page.select_option("#site", label="Intake")
    said = page.inner_text("#earthquakes")
    assert "has them for Dam." in said and "hazard report RUN --site 2" in said


def test_medians_alone_have_earthquakes_but_no_conditional_spectrum(opened, tmp_path_factory):
    run = hazard.open(finished(tmp_path_factory, truncation=0, return_periods=[100]))
    page = opened(run, "Dam")
    assert "medians only" in page.inner_text("#earthquakes")
    assert rows(page, "controlling")[0][:2] == ["slab", 1]


def test_two_periods_are_not_joined_into_a_spectrum(opened, enumerated, dam):
    lines = "#spectra svg[role=img] path[stroke-width='2.2']"
    assert opened(dam).locator(lines).count() == 1
    page = opened(enumerated)
    assert page.locator(lines).count() == 0 and "not a spectrum" in page.inner_text("#spectra")


def test_sources_have_rates_slips_and_dips_and_the_least_are_folded(opened, dam):
    page = opened(dam)
    assert len(rows(page, "sources")) == 10 and not rows(page, "other-sources")
    page.click("text=The other 5 sources")
    page.wait_for_selector("[data-name=other-sources]")
    found = {row[0]: row[4:] for row in rows(page, "sources") + rows(page, "other-sources")}
    shares = dam.hazard.source_shares().sel(site=0, imt="SA(2.0)").to_series()
    assert {name: row[-1] for name, row in found.items()} == pytest.approx(shares.to_dict())
    assert found["slab"][0] == pytest.approx(cells()["rate"].sum())
    assert page.inner_text("td[data-column=Magnitudes]:has-text('Richter')").startswith("M5 to 7.5")
    # The moment of 1 mm a year over that of one earthquake.
    area_m2 = 0.2 * 111.195e3 * 12e3 / np.sin(np.radians(60))
    rate = 30e9 * area_m2 * 1e-3 / 10 ** (1.5 * 6.5 + 9.05)
    assert found["fault_0"][1:3] == pytest.approx([rate, 6 * rate], rel=1e-4)
    assert found["fault_0"][3:5] == ["1 to 6", "60°to the W"]
    assert found["fault_1"][3:5] == ["3", "40 to 70°to the E"]
    assert found["fault_2"][0] == pytest.approx(3 * rate, rel=1e-4)
    component = page.inner_text("[data-name=component]")
    assert "geometric mean (bchydro_2016); RotD50 (boore_2014)" in component
    assert {"M7.2", "6 mm/yr", "-10 km", "40°"} <= {row[1] for row in rows(page, "tornado")}


def test_curved_faults_dip_the_way_that_they_deepen():
    fault = {"region": "crustal", "rate": 0.01, "mfd": {"type": "single", "mag": 6.5}}
    # On the equator, 0.09 degrees is 10 km.
    top, bottom = [[0, -0.2, 0], [0, 0.2, 0]], [[0.09, -0.2, 10], [0.09, 0.2, 10]]
    simple = {"type": "simple", "trace": [[0, 0.2], [0, -0.2]], "dip": 30, "bottom_km": 9}
    sources = {
        "north": fault | {"type": "complex_fault", "edges": [top, bottom]},
        "south": fault | {"type": "complex_fault", "edges": [top[::-1], bottom[::-1]]},
        "kite": fault | {"type": "kite_fault", "profiles": np.stack([top, bottom], 1).tolist()},
        "whole": fault | {"type": "characteristic", "surfaces": simple},
    }
    here = {"points": [{"lon": 0.2, "lat": 0}], "vs30": 800}
    plan = make_plan(write_study(sources=sources, sites=here, gmm={"crustal": "boore_2014"}))
    found = [source_facts.planned(own.present[0], own.present) for own in plan.sources]
    assert [(own["dip"], own["dipsTo"]) for own in found] == [("45°", "E")] * 3 + [("30°", "W")]


def test_it_reads_on_a_phone_and_on_paper(opened, dam):
    warned = dam.assign_attrs(warnings=["the source 'slab' is made up"])
    page = opened(warned, "Dam", "1", width_px=390)
    for name in "[data-name=mean]", "#warnings":
        place = page.locator(name).bounding_box()
        assert place["y"] + place["height"] < 667
    chosen = page.locator("[data-name=design] .chosen").bounding_box()
    assert chosen["x"] > 0 and chosen["x"] + chosen["width"] <= 390
    page.select_option("#site", label=HOSTILE)
    page.evaluate("document.querySelectorAll('details').forEach(own => (own.open = true))")
    assert page.evaluate(SMALLEST_TEXT_PX) >= 10.95
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    page.set_viewport_size({"width": 672, "height": 1000})
    page.emulate_media(media="print")
    try:
        assert "The source 'slab' is made up." in page.inner_text("header")
        assert page.evaluate(SMALLEST_TEXT_PX) >= 10.95
        assert page.evaluate("document.documentElement.scrollWidth") == 672
    finally:
        page.emulate_media(media="screen")


def test_off_the_curve_is_never_clamped(opened, enumerated):
    page = opened(enumerated)
    for years in (0.01, 1e11):
        choose_years(page, years)
        assert page.inner_text("[data-name=mean] strong") == "Off the curve"
        assert_statistics(page, enumerated, 0, "PGA", sorted([475, 2475, 10_000, years]))
    # Some branches end before this return period, and the mean does not.
    years = 0.9 / float(enumerated["mean_rate"][0, 0, -1])
    choose_years(page, years)
    assert_tornado(page, enumerated, 0, "PGA", years)
    assert "incomplete" in page.inner_text("#tornado")


def test_statistics_only(opened, enumerated):
    page = opened(enumerated.drop_vars("rate"))
    assert_statistics(page, enumerated, 0, "PGA")
    assert "statistics_only" in page.inner_text("#tornado")
    assert page.locator("#weights input:enabled").count() == 0


@pytest.mark.filterwarnings("ignore:.*hazard there is zero")
def test_velocity_from_a_renewing_fault_and_a_zone_without_a_tree(opened, tmp_path_factory):
    crust = {"region": "crustal", "rate": 0.01, "mfd": {"type": "single", "mag": 6.5}}
    fault = {"trace": [[-150.2, 61.9], [-150.2, 62.1]], "dip": 45, "top_km": 1, "bottom_km": 12}
    renewal = {"model": "bpt", "last_event_year": 1900, "start_year": 2030, "years": 30}
    zone = {"polygon": [[-150.5, 62], [-149.5, 62], [-150, 62.4]], "depth_km": [5, 10.5]}
    folder = finished(
        tmp_path_factory,
        sites={"points": [POINTS[0], {"name": "Far", "lon": -120, "lat": 40}], "vs30": 800},
        imts=["PGV"],
        levels=[100 * level for level in LEVELS],
        sources={
            "fault": crust | fault | {"type": "fault", "depth_shift_km": 2, "occurrence": renewal},
            "zone": crust | zone | {"type": "area", "spacing_km": 8},
        },
        gmm={"crustal": "boore_2014"},
    )
    run = hazard.open(folder)
    page = opened(run, "Dam", "Far")
    assert "PGV is not a spectral acceleration" in page.inner_text("#earthquakes")
    assert rows(page, "design")[0][0] == "PGV (cm/s)"
    assert_close(numbers(page, "design"), run.hazard.design_motion()[0])
    assert page.inner_text("[data-name=mean] strong").endswith(" cm/s")
    assert page.is_hidden("#tree") and page.is_hidden("#weighing")
    assert "only for the 30 years from 2030" in page.inner_text("#notices")
    assert "6.1% in 30 years" in page.inner_text("#design")
    depths = {row[0]: row[3] for row in rows(page, "sources")}
    assert depths == {"fault": "3 to 14", "zone": "5 to 10.5"}
    page.select_option("#site", label="Far")
    assert "beyond the reach" in page.inner_text("#design")
    assert "off the end of the curve" in page.inner_text("#earthquakes")


def test_a_large_grid_across_the_date_line_stays_small(opened, enumerated):
    row, column = np.divmod(np.arange(200 * 150), 200)
    grid = enumerated.isel(site=np.zeros(len(row), int)).assign_coords(
        site=np.arange(len(row)),
        lon=("site", (175 + column / 20 + 180) % 360 - 180),
        lat=("site", 50 + row / 30),
        site_name=("site", np.arange(len(row)).astype(str)),
    )
    study = grid.attrs["study"].replace("  points:", "  points: null\n  unused:")
    scale = 1 + row / 100 + column / 1000
    scale[777] = 1e6  # above the highest level
    grid = grid.assign(mean_rate=grid["mean_rate"] * scale[:, None, None]).assign_attrs(study=study)
    page = opened(grid)
    assert Path("page.html").stat().st_size < 1e6
    assert "9 of the run's 30,000 sites" in page.inner_text("#design")
    assert page.locator("#site option:checked").inner_text().startswith("site 777 ")
    said = page.locator("#map").text_content()
    assert "thinned to 7,500" in said and "Above the highest level, 3.2 g: 1 site" in said
    assert all(label in said for label in ("176°E", "180°", "176°W")) and "90°" not in said
    motion = grid.hazard.design_motion(10_000)[:, 0]
    limits = page.locator("#map [data-value]").evaluate_all("a => a.map(e => +e.dataset.value)")
    assert_close(limits, [motion.min(), motion.max()])
    mark = page.locator("#map .pick").first
    label = mark.text_content()
    mark.click()
    assert page.locator("#site option:checked").inner_text() == label


def test_the_command_chooses_sites_and_weights(opened, folder, enumerated, capsys):
    assert command(capsys, "report", folder, "--site", 1, "--weights", "mmax=0,0,1")[0] == 0
    page = opened(folder / "report.html")
    assert page.locator("#site option").all_text_contents() == [HOSTILE]
    assert "other weights than the study's for mmax" in page.inner_text("#notices")
    assert_statistics(page, enumerated.hazard.reweight(mmax=[0, 0, 1]), 1, "PGA")
    status, _, error = command(capsys, "report", folder, "--site", "Dan", "--html", "new.html")
    assert status == 2 and "did you mean 'Dam'" in error and not Path("new.html").exists()


@pytest.mark.parametrize("fate", ["gone", "changed"])
def test_without_its_input_files_the_page_says_what_it_left_out(opened, folder, capsys, fate):
    table = folder.parent / "cells.csv"
    original = table.read_bytes()
    if fate == "gone":
        table.unlink()
    else:
        pd.read_csv(table).assign(depth=99).to_csv(table, index=False)
    try:
        assert command(capsys, "report", folder, "--html", "page.html")[0] == 0
    finally:
        table.write_bytes(original)
    page = opened(Path("page.html"))
    assert all(words in page.inner_text("#sources") for words in ("left out", "cells.csv"))
    assert [row[3:5] for row in rows(page, "sources")] == [["n/a", "n/a"]] * 2
    assert all(words in page.inner_text("#earthquakes") for words in ("left out", "cells.csv"))
    assert "Horizontal component: geometric mean." in page.inner_text("#design")
    assert_tornado(page, folder)


def test_a_run_writes_its_page_and_outlives_a_fault_in_it(monkeypatch):
    monkeypatch.setattr("hazard.workflow._save_figures", lambda *_: None)
    study = write_study(calc={"method": "direct"}, report=True)
    hazard.run(study, ["output=first"])
    assert '"name": "Dam"' in Path("first/report.html").read_text(encoding="utf-8")
    monkeypatch.setattr(report, "page", lambda *_, **__: 1 / 0)
    with pytest.warns(hazard.HazardWarning, match="the run is complete"):
        assert hazard.run(study, ["output=second"]).attrs["complete"]
    assert not Path("second/report.html").exists()
