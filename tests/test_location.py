"""Made-up earthquakes, whose picks come from a plain ray tracer."""

from pathlib import Path

import jax
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from plain_rays import START, geodesic, picks_of, ring
from support import command

import hazard
from hazard.location import locate, wadati
from hazard.plots.location import outlines, semi_axes_km

pytestmark = pytest.mark.usefixtures("few_rays")

# Table 7.3.2 of Jacob and Hauksson (1983).
TOPS = [0, 1.79, 3.65, 10.18, 22.63, 38.51, 90.19]
SPEEDS = [3.44, 5.56, 6.06, 6.72, 7.61, 7.90, 8.26]
HOME = (-160.0, 55.0)


def made(stations, *place, **more):
    return picks_of(stations, TOPS, SPEEDS, 1.73, *(place or (-160.2, 55.1, 30)), **more)


def seconds(values):
    return (1000 * np.asarray(values)).round().astype("timedelta64[ms]")


def off_km(event, lon=-160.2, lat=55.1, depth=30):
    across_km = geodesic().inv(event["lon"], event["lat"], lon, lat)[2] / 1000
    return np.hypot(across_km, event["depth_km"] - depth)


def only(picks, stations, models="shumagin", **how):
    [event] = locate(picks, stations, models, **how).events.to_dict("records")
    return event


def noisy(picks, copies, sigma_s):
    many = pd.concat([picks.assign(event=f"e{i}") for i in range(copies)], ignore_index=True)
    noise_s = np.random.default_rng(0).normal(0, sigma_s, len(many))
    return many.assign(time=many["time"] + seconds(noise_s), sigma_s=sigma_s)


@pytest.fixture
def stations():
    return ring(*HOME)


@settings(max_examples=15)
@given(
    centre=st.sampled_from([HOME, (180, -17), (30, 89.8), (0, -90), (0, 0)]),
    azimuth=st.floats(0, 360),
    km=st.floats(0, 200),
    depth=st.one_of(st.floats(1, 60), st.floats(60, 650), st.sampled_from(TOPS[1:])),
)
def test_an_event_anywhere_is_found(centre, azimuth, km, depth):
    stations = ring(*centre)
    lon, lat, _ = geodesic().fwd(*centre, azimuth, 1000 * km)
    event = only(made(stations, lon, lat, depth), stations)
    # Times are rounded to 1 ms, which is under a hundredth of their sigma.
    assert event["rms_s"] < 0.001
    assert off_km(event, lon, lat, depth) < 0.02 + 0.03 * np.hypot(event["seh_km"], event["sez_km"])
    assert not jax.config.jax_enable_x64


def test_the_ellipsoid_holds_two_thirds_of_noisy_copies(stations):
    events = locate(noisy(made(stations), 300, 0.05), stations, "shumagin").events
    ones = np.ones(len(events))
    azimuth, _, metres = geodesic().inv(-160.2 * ones, 55.1 * ones, events["lon"], events["lat"])
    turn = np.radians(azimuth)
    off = np.c_[metres / 1000 * np.sin(turn), metres / 1000 * np.cos(turn), events["depth_km"] - 30]
    axes_km = semi_axes_km(events)
    inside = np.linalg.norm(np.linalg.solve(axes_km, off[..., None]), axis=(1, 2)) < 1
    assert inside.mean() == pytest.approx(0.68, abs=0.08)  # three binomial errors
    assert events["depth_km"].std() == pytest.approx(events["sez_km"].mean(), rel=0.12)
    assert (np.diff(events[["dip1", "dip2", "dip3"]]) >= 0).all()
    drawn_km = np.linalg.norm(outlines(axes_km[:, :2]), axis=2).max(1)
    assert drawn_km == pytest.approx(events["erh_km"].to_numpy())


def test_the_figures_of_the_network_are_those_of_its_geometry(stations):
    picks = made(stations).drop([1, 3])
    picks.loc[0, "time"] += seconds(0.3)
    found = locate(picks, stations, "shumagin")
    event = found.events.iloc[0]
    azimuth, _, metres = geodesic().inv(
        [event["lon"]] * 9, [event["lat"]] * 9, stations["lon"].tolist(), stations["lat"].tolist()
    )
    around = np.sort(azimuth)
    assert event["gap"] == pytest.approx(np.diff(around, append=around[0] + 360).max(), abs=0.01)
    assert event["d3_km"] == pytest.approx(sorted(metres)[2] / 1000, abs=0.001)
    assert (event["np"], event["ns"]) == (9, 7)
    reach_km = 1.87 * max(event["seh_km"], event["sez_km"])
    assert event["quality"] == "ABCD"[sum(reach_km > most for most in (2.5, 5, 10))]
    computed = made(stations, event["lon"], event["lat"], event["depth_km"]).drop([1, 3])
    late_s = (picks["time"] - computed["time"] - (event["time"] - START)).dt.total_seconds()
    assert found.picks["residual_s"].tolist() == pytest.approx(late_s.tolist(), abs=0.002)
    assert event["rms_unweighted_s"] == pytest.approx(np.sqrt(np.mean(late_s**2)), abs=0.001)


def test_elevations_delays_and_each_stations_model_count(stations):
    stations["elevation_m"] = np.linspace(-900, 2500, 9)
    stations["delay_p_s"] = np.linspace(0.8, -0.5, 9)
    stations["delay_s_s"] = [2.0] + [np.nan] * 8
    stations["model"] = ["shumagin"] * 5 + ["central_1979"] * 4
    central = picks_of(stations[5:], [0, 0.01, 39], [2.75, 6.4, 8], 1.78, -160.2, 55.1, 30)
    picks = pd.concat([made(stations[:5]), central])
    delays_s = np.c_[stations["delay_p_s"], stations["delay_p_s"] * ([1.73] * 5 + [1.78] * 4)]
    delays_s[0, 1] = 2
    picks["time"] += seconds(delays_s.ravel())
    with pytest.warns(hazard.HazardWarning, match="above their model's top.*S3"):
        event = only(picks, stations, None)
    assert off_km(event) < 0.02
    assert abs(event["time"] - START) <= seconds(0.002)


def test_each_layer_has_its_own_vp_vs(stations):
    vp_vs = np.linspace(2.2, 1.7, 7)
    shear = picks_of(stations, TOPS, SPEEDS / vp_vs, 1, -160.2, 55.1, 30, phases="S")
    models = pd.DataFrame({"top_km": TOPS, "vp": SPEEDS, "vp_vs": vp_vs})
    assert off_km(only(pd.concat([made(stations, phases="P"), shear]), stations, models)) < 0.02


def test_a_code_divides_sigma_and_4_is_not_used(stations):
    picks = noisy(made(stations), 1, 0.1).drop(columns="sigma_s")
    code = np.arange(18) % 5
    with pytest.warns(hazard.HazardWarning, match=r"3 of 18 picks left out \(no weight\)"):
        coded = only(picks.assign(weight_code=code), stations)
    stated = only(picks[code < 4].assign(sigma_s=0.16 / (1 - code[code < 4] / 4)), stations)
    for name in ("lat", "depth_km", "sez_km", "np"):
        assert coded[name] == pytest.approx(stated[name])


def test_the_robust_loss_shrugs_off_outliers(stations):
    picks = made(stations)
    picks.loc[[0, 7, 12], "time"] += seconds([-4, 60, 3])
    plain = only(picks, stations)
    assert off_km(plain) > 10
    assert "residuals average over 3 sigmas" in plain["note"]
    robust = locate(picks, stations, "shumagin", loss="cauchy")
    assert off_km(robust.events.iloc[0]) < 0.3
    assert np.flatnonzero(robust.picks["robust_weight"] < 0.5).tolist() == [0, 7, 12]


def test_events_that_cannot_be_located_say_why_and_the_rest_go_on(stations):
    line = pd.DataFrame({"station": list("abcde"), "lon": -160, "lat": np.linspace(54.5, 55.5, 5)})
    late = made(stations, event="two events")
    late.loc[3, "time"] += seconds(3600)
    picks = [
        made(stations[:3], event="three", phases="P"),
        made(stations[:2], event="pair"),
        made(stations, event="good"),
        made(line, event="mirror"),
        made(stations, -120, 50, 30, event="far"),
        late,
        made(stations[:3], event="fewest"),
    ]
    with pytest.warns(hazard.HazardWarning, match="of 7 events not located"):
        found = locate(pd.concat(picks), pd.concat([stations, line]), "shumagin")
    assert found.events["event"].tolist() == ["good", "fewest"]
    assert max(map(off_km, found.events.to_dict("records"))) < 0.05
    assert found.events["note"].str.contains("no pick to spare").tolist() == [False, True]
    why = ["too few picks", "too few stations", "degenerate", "too far", "900 s apart"]
    assert all(map(str.__contains__, found.unlocated["why"], why))
    assert len(found.unlocated) == 5
    idle = ~found.picks["event"].isin(["good", "fewest"])
    assert found.picks["residual_s"].isna().equals(idle)
    assert (found.picks["left_out"] == "event not located").equals(idle)


def test_a_search_that_is_cut_short_is_no_location(stations, monkeypatch):
    monkeypatch.setattr("hazard.location.search._MOST_STEPS", 0)
    with pytest.warns(hazard.HazardWarning, match="no convergence"):
        assert locate(made(stations), stations, "shumagin").events.empty


def test_head_waves_alone_leave_the_depth_unresolved():
    lon, lat, _ = geodesic().fwd([0] * 6, [0] * 6, [*range(0, 360, 60)], [3e5, 4e5] * 3)
    stations = pd.DataFrame({"station": list("abcdef"), "lon": lon, "lat": lat})
    picks = picks_of(stations, [0, 0.01, 39], [2.75, 6.4, 8], 1.78, 0, 0, 15, phases="P")
    event = only(picks, stations, "central_1979")
    assert (event["quality"], event["erz_km"]) == ("D", 25)
    assert "depth not resolved" in event["note"]


def test_an_event_is_the_same_among_others_of_any_size(stations):
    dense = ring(*HOME, count=50).assign(station=lambda own: "D" + own["station"])
    one = noisy(made(stations), 1, 0.1)
    both = pd.concat([noisy(made(dense), 1, 0.1).assign(event="large"), one])
    found = locate(both.sample(frac=1, random_state=0), pd.concat([dense, stations]), "shumagin")
    events = found.events.set_index("event")
    assert (
        off_km(events.loc["e0"], *map(only(one, stations).get, ["lon", "lat", "depth_km"])) < 0.01
    )
    assert off_km(events.loc["large"]) < 1


def test_doubtful_picks_are_named(stations):
    picks = made(stations)
    extra = picks.iloc[[0, 0, 0, 2, 4]].assign(
        station=["XX", "S0", "S0", "S1", "S2"], phase=["P", "pP", "P", "Pg", "P"]
    )
    extra["time"] += seconds([0, 5, 0, 3, 0.001])
    with pytest.warns(hazard.HazardWarning) as said:
        found = locate(pd.concat([picks, extra]), stations, "shumagin")
    why = ["unknown station", "unknown phase", "listed twice", "not the first arrival", ""]
    assert found.picks["left_out"][18:].tolist() == why
    text = "\n".join(str(own.message) for own in said)
    for words in ("XX P; the first is at line 20", "S0 pP", "twice): S0 P", "S1 Pg", "too: S2 P"):
        assert words in text
    assert off_km(found.events.iloc[0]) < 0.02


def test_a_code_in_two_networks_is_not_guessed(stations):
    picks = made(stations).assign(network="AK")
    twin = picks[:1].assign(network="AV")
    with pytest.warns(hazard.HazardWarning, match="several networks.*AK.S0 P, AK.S0 S, AV.S0 P"):
        assert only(pd.concat([picks, twin]), stations)["np"] == 8


def test_quakeml_gives_what_a_table_does(stations):
    picks = noisy(made(stations), 1, 0.1)
    listed = "".join(
        f'<pick publicID="p{i}"><time><value>{own.time.isoformat()}Z</value><uncertainty>0.1'
        f'</uncertainty></time><waveformID networkCode="AK" stationCode="{own.station}"/>'
        f"<phaseHint>{'S' if i == 0 else own.phase}</phaseHint></pick>"
        for i, own in enumerate(picks.itertuples())
    )
    Path("picks.xml").write_text(
        '<q:quakeml xmlns:q="http://quakeml.org/xmlns/quakeml/1.2" '
        'xmlns="http://quakeml.org/xmlns/bed/1.2"><eventParameters><event publicID="e0">'
        f"{listed}<type>quarry blast</type><origin><arrival><pickID>p0</pickID><phase>P</phase>"
        "</arrival><arrival><pickID>p17</pickID><timeWeight>0</timeWeight></arrival></origin>"
        "<magnitude><mag><value>3.2</value></mag><type>ML</type></magnitude>"
        "</event></eventParameters></q:quakeml>"
    )
    with pytest.warns(hazard.HazardWarning, match="no weight.*at pick 18"):
        event = only("picks.xml", stations)
    same = picks[:17].assign(mag=3.2, mag_type="ML", event_type="quarry blast")
    assert event == only(same, stations)


def write_inputs(stations, picks):
    stations.to_csv("stations.csv", index=False)
    picks.to_csv("picks.csv", index=False)
    layers = {"model": "m", "top_km": [-2, *TOPS[1:]], "vp": SPEEDS, "gradient": 0, "vp_vs": 1.73}
    pd.DataFrame(layers).to_csv("models.csv", index=False)
    return "locate", "picks.csv", "--stations", "stations.csv", "--models", "models.csv"


def test_the_command_writes_a_catalogue_that_reads_back(stations, capsys):
    """Its one event is above the sea, and so could be read as a height."""
    stations["elevation_m"] = 1800
    picks = [made(stations, -160.1, 55, -3), *(made(stations[:1], event=name) for name in "xy")]
    arguments = write_inputs(stations, pd.concat(picks).assign(mag=2.5, mag_type="ML"))
    flags = ["--csv", "e.csv", "--residuals", "r.csv", "--unlocated", "u.csv"]
    status, out, _ = command(capsys, *arguments, *flags, "--plot", "m.png", "--wadati", "w.png")
    assert status == 0
    for words in ("1 of 3 events", "Depth held at the model's top: e", "too few", "Vp/Vs 1.730"):
        assert words in out
    events = hazard.read_catalog("e.csv")
    assert events[["depth", "mag", "mag_type"]].to_numpy().tolist() == [[-2, 2.5, "ml"]]
    with pytest.warns(hazard.HazardWarning):
        own = locate("picks.csv", "stations.csv", "models.csv").catalog()
    pd.testing.assert_frame_equal(events, own, atol=1e-4)
    assert pd.read_csv("u.csv")["event"].tolist() == ["x", "y"]
    assert pd.read_csv("r.csv")["residual_s"].count() == 18
    assert min(Path(name).stat().st_size for name in ("m.png", "w.png")) > 10_000


def test_the_command_reports_even_if_no_event_is_located(stations, capsys):
    status, out, _ = command(capsys, *write_inputs(stations, made(stations[:1])), "--csv", "e.csv")
    assert (status, "too few picks" in out, len(pd.read_csv("e.csv"))) == (0, True, 0)


@pytest.mark.parametrize(
    ("name", "column", "value", "said"),
    [
        ("picks", "time", "soon", "line 3, column 'time'"),
        ("picks", "time", "", "line 3, column 'time': a time is missing"),
        ("picks", "event", "", "line 3, column 'event': a name is missing"),
        ("picks", "sigma_s", "0", "line 3, column 'sigma_s': 0 is outside"),
        ("picks", "weight", "0.5", "line 3, column 'weight': 0.5 is no weight code"),
        ("stations", "station", "S0", "line 3, column 'station': S0 differs from line 2"),
        ("stations", "lat", "-160", "line 3, column 'lat'"),
        ("stations", "model", "shumagn", "line 3, column 'model': no velocity model 'shumagn'"),
        ("stations", "elevation_m", "1.495", "line 3, column 'elevation_m': '1.495' could be 1495"),
        ("stations", "delay_s", "0.1", "line 2, column 'delay_s': is it of P or of S?"),
        ("models", "top_km", "-5", "line 3, column 'top_km': -5 is not below"),
        ("models", "vp", "5560", "line 3, column 'vp': 5560 is outside"),
        ("models", "gradient", "-9", "line 3, column 'gradient'"),
    ],
)
def test_bad_input_names_its_line(stations, capsys, name, column, value, said):
    arguments = write_inputs(stations, made(stations))
    table = pd.read_csv(f"{name}.csv", dtype=str)
    table.loc[1, column] = value
    table.to_csv(f"{name}.csv", index=False)
    status, _, err = command(capsys, *arguments, "--csv", "e.csv")
    assert (status, Path("e.csv").exists()) == (2, False)
    assert f"{name}.csv, {said}" in err


@pytest.mark.parametrize(("count", "gradient", "said"), [(41, 0, "40 layers"), (21, 0.01, "20 la")])
def test_a_model_of_too_many_layers_is_refused(stations, count, gradient, said):
    layers = pd.DataFrame({"top_km": range(count), "vp": 6, "gradient": gradient, "vp_vs": 1.7})
    with pytest.raises(hazard.InputError, match=f"line {count + 1}.*may have {said}"):
        locate(made(stations), stations, layers)


def test_an_input_is_not_overwritten(stations, capsys):
    status, _, err = command(capsys, *write_inputs(stations, made(stations)), "--csv", "picks.csv")
    assert (status, "would overwrite an input" in err) == (2, True)


def test_an_unknown_header_is_not_passed_over(stations):
    with pytest.warns(hazard.HazardWarning, match="no column 'elevation_m'.*not used are: Hoehe"):
        locate(made(stations), stations.assign(Hoehe=900), "shumagin")


def test_doubtful_stations_and_models_get_a_warning(stations):
    picks = made(stations)
    layers = pd.DataFrame({"model": "m", "top_km": TOPS, "vp": SPEEDS, "vp_vs": 1.73})
    with pytest.warns(hazard.HazardWarning, match="line 8: 'M' is one layer from 90.19 km"):
        locate(picks, stations, layers.assign(model=list("mmmmmmM")), model="m")
    with pytest.warns(hazard.HazardWarning, match="so it is not used"):
        locate(picks, stations.assign(model="shumagin"), layers)
    with pytest.warns(hazard.HazardWarning, match="if they are km"):
        locate(picks, stations.assign(elevation=-1.25), layers)
    in_km = locate(picks, stations.assign(elevation_km=-1.25), layers)
    assert set(in_km.stations["elevation_m"]) == {-1250}


def test_wadatis_ratio_is_unbiased_and_its_error_is_its_scatter(stations):
    """With this noise, plain regression would be too low."""
    many = noisy(made(stations), 1000, 0.4)
    whole = wadati(many)
    assert whole.vp_vs == pytest.approx(1.73, abs=3 * whole.vp_vs_error)
    parts = [wadati(many[i : i + 450]) for i in range(0, len(many), 450)]
    errors = [own.vp_vs_error for own in parts]
    assert np.std([own.vp_vs for own in parts]) == pytest.approx(np.mean(errors), rel=0.3)
    exact = made(stations)
    p_s = (exact["time"][::2] - START).dt.total_seconds()
    assert wadati(exact).pairs["p_s"].tolist() == pytest.approx(p_s.tolist(), abs=0.01)
    with pytest.raises(hazard.InputError, match="P and S at three stations"):
        wadati(made(stations, phases="P"))
