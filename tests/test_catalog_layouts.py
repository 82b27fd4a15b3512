"""Made-up events in the layouts that agencies publish."""

# The samples keep their lines whole.
# ruff: noqa: E501

import json
from pathlib import Path

import numpy as np
import pytest
from support import command

import hazard


def read(text, **more):
    Path("events.txt").write_text(text, encoding="utf-8")
    return hazard.read_catalog("events.txt", **more)


def first(events):
    row = events.iloc[0]
    return [str(row["time"])[:21], *row[["lon", "lat", "depth", "mag", "mag_type"]]]


WHEN = "2009-05-14 09:20:31.4"
NDK = """PDEW 2009/05/14 09:20:31.4  36.25 -121.50  22.0 5.6 5.4 MADE-UP REGION
C200905140920A   B: 60  110  40 S: 80  150  50 M:  0    0   0 CMT: 1 TRIHD:  1.9
CENTROID:      2.0 0.1  36.40 0.01 -121.10 0.01  30.0  0.5 FREE S-20090801000000
25  1.778 0.050 -1.778 0.050  0.000 0.040  0.000 0.060  0.000 0.060  0.000 0.030
V10   1.778 90   0   0.000  0  90  -1.778  0   0   1.778  90 45   90 270 45   90
"""
ISC = """<html><body><pre>DATA_TYPE EVENT_CATALOGUE
--EVENT--|--------------------ORIGIN (PRIME HYPOCENTRE)-------------------|------MAGNITUDES-----...
  EVENTID,TYPE,AUTHOR   ,DATE      ,TIME       ,LAT     ,LON      ,DEPTH,DEPFIX,AUTHOR   ,TYPE  ,MAG
<a href="x">7</a>,ke,ISC,2009-05-14,09:20:31.40, 36.25,-121.5, 22.0, ,ISC ,mb , 5.5,GCMT ,MW , 6.1
STOP
Agencies whose data contributed: AAA, BBB
</pre></body></html>"""
EMSC = {
    "type": "Feature",
    "geometry": {"type": "Point", "coordinates": [-121.5, 36.25, -22]},
    "properties": {"time": "2009-05-14T09:20:31.4Z", "mag": 6.1, "magtype": "mw"},
}
LAYOUTS = {
    "clock said twice": (
        "date,lat,lon,depth,magnitude,year,month,day,hour,minute,second\n"
        f"{WHEN},36.25,-121.5,22,6.1,2009,5,14,9,20,31",
        "",
    ),
    "CPTI": (
        "N;Year;Mo;Da;Ho;Mi;Se;EpicentralArea;LatDef;LonDef;DepDef;MwDef;ErMwDef;LatM;MwM\n"
        "1;2009;5;14;9;20;31,4;Valle;36,25;-121,5;22;6,1;0,1;36;5,9",
        "mw",
    ),
    "plurals": (
        "Years,Months,Days,Hours,Minutes,Seconds,Lats,Lons,Depths,Mags\n"
        "2009,May,14,9,20,31.4,36.25,-121.5,22,6.1",
        "",
    ),
    "single letters": ("# y m d h m s lat lon z m\n2009 5 14 9 20 31.4 36.25 -121.5 22 6.1", ""),
    "MM twice": ("DD,MM,YYYY,HH,MM,SS,Lat,Lon,H,Ms\n14,5,2009,9,20,31.4,36.25,-121.5,22,6.1", "ms"),
    "day of the year": (
        "year,jday,time,lat,lon,dep,ML\n2009,134,09:20:31.4,36.25,-121.5,22,6.1",
        "ml",
    ),
    "AFAD": (
        "Date,Longitude,Latitude,Depth,Type,Magnitude\n14/05/2009 09:20:31.4,-121.5,36.25,22,Md,6.1",
        "md",
    ),
    "KOERI": (
        "No\tDeprem Kodu\tOlus tarihi\tOlus zamani\tEnlem\tBoylam\tDer(km)\txM\tMD\tML\tMw\tMs\tTip\n"
        "1\t20090514092031\t2009.05.14\t09:20:31.40\t36.25\t-121.5\t022.0\t6.3\t0.0\t6.3\t6.1\t0.0\tKe",
        "mw",
    ),
    "KOERI's page": (
        "Tarih      Saat      Enlem(N)  Boylam(E) Derinlik(km)  MD   ML   Mw    Yer\n"
        "---------- --------  --------  -------   ----------    ------------    --------------\n"
        "2009.05.14 09:20:31.4 36.2500  -121.5000     22.0      -.-  6.1  -.-   BIR YER (IL)",
        "ml",
    ),
    "IGN": (
        "Evento;Fecha;Hora;Latitud;Longitud;Prof. (Km);Inten.;Mag.;Tipo Mag.;Localización\n"
        "es1;14/05/2009;09:20:31.4;36.25;-121.5;22;IV;6.1;mbLg;Lugar",
        "mblg",
    ),
    "local time beside UTC": (
        "Sismicidad del país\nFecha,Hora,Magnitud,Latitud,Longitud,Profundidad,Fecha UTC,Hora UTC\n"
        "2009-05-13,23:20:31.4,6.1,36.25,-121.5,22,2009-05-14,09:20:31.4\n"
        '"Fecha y hora local en tiempo del centro."',
        "",
    ),
    "IGP": (
        "FECHA_UTC,HORA_UTC,LATITUD,LONGITUD,PROFUNDIDAD,MAGNITUD\n20090514,92031.4,36.25,-121.5,22,6.1",
        "",
    ),
    "BMKG": ("tgl,ot,lat,lon,depth,mag\n2009/05/14,16:20:31.4 WIB,36.25 LU,121.5 BB,22 km,6.1", ""),
    "GA": (
        "epicentral_time,origin_time,latitude,longitude,depth,preferred_magnitude,"
        "preferred_magnitude_type,mb\n2009-05-14T19:20:31.4,2009-05-14T09:20:31.4,36.25,-121.5,22,6.1,MLa,5",
        "mla",
    ),
    "NRCan": (
        "Date,Time(UT),Lat,Long,Depth,Mag\n2009/05/14,09:20:31.4,36.25,-121.5,22.0g,6.1MN",
        "mn",
    ),
    "NOAA": (
        "Search Parameters\tYear\tMo\tDy\tHr\tMn\tSec\tLatitude\tLongitude\tFocal Depth (km)\tMag\n"
        '"[""Year >= 2009""]"\t\t\t\t\t\t\t\t\t\t\n\t2009\t5\t14\t9\t20\t31.4\t36.25\t-121.5\t22\t6.1',
        "",
    ),
    "GeoNet's tensors": (
        "PublicID,Date,Latitude,Longitude,ML,Mw,Mo,CD\n1,20090514092031.4,36.25,-121.5,6,6.1,2e25,22",
        "mw",
    ),
    "SCEDC": (
        "Results\n<PRE>\n#YYY/MM/DD HH:mm:SS.ss ET GT MAG  M    LAT       LON      DEPTH Q  EVID\n"
        "2009/05/14 09:20:31.40 eq  l 6.10 w   36.25000 -121.50000  22.0 A  1\n# Number: 1\n</PRE>",
        "mw",
    ),
    "NCEDC": (
        "Date       Time             Lat       Lon  Depth   Mag Magt  Nst Gap  RMS  SRC   Event ID\n"
        "-----------------------------------------------------------------------------------------\n"
        "2009/05/14 09:20:31.40  36.2500 -121.5000  22.00  6.10   Mw   78     1.07  NEI 2009051401",
        "mw",
    ),
    "NOA": (
        "      DATE         TIME     LAT.   LONG.  DEPTH    MAGNITUDE\n"
        "                   (GMT)    (N)    (W)    (km)       (Local)\n"
        " 2009 MAY 14   09 20 31.4 36.2500 121.500   22         6.1",
        "ml",
    ),
    "spaces, with a place": (
        f"time lat lon depth mag place\n{WHEN} 36.25 -121.5 22 6.1 Far Away",
        "",
    ),
    "spaces, with a type": (
        f"origin time lat lon depth mag magtype\n{WHEN} 36.25 -121.5 22 6.1 ML",
        "ml",
    ),
    "mag, then type": (f"date time lat lon depth mag type\n{WHEN} 36.25 -121.5 22 6.1 ML", "ml"),
    "minutes beside degrees": (
        "Year,Month,Day,Hour,Min,Sec,Lat,Min,Sec,Hem,Lon,Min,Hem,Depth,Mag\n"
        "2009,5,14,9,20,31.4,36,15,0,N,121,30.0,W,22,6.1",
        "",
    ),
    "JMA's list": (
        "地震の発生日,地震の発生時刻,緯度,経度,深さ,M\n2009/05/14,18:20:31.4,36°15.0'N,121°30.0'W,22 km,6.1",
        "",
    ),
    "INGV": (
        f"Tempo Origine (UTC);Latitudine;Longitudine;Profondità;Magnitudo\n{WHEN};36.25;-121.5;22;6.1--Mw--INGV",
        "mw",
    ),
    "unknown header": (
        "when;lon;lat;depth;mag;scale\n2009-05-14T18:20:31.4+0900;-121.5;36.25;22;6.1;mb",
        "mb",
    ),
    "zone in the header": (
        "Time (UTC-10),lat,lon,depth,mag\n2009-05-13 23:20:31.4,36.25,-121.5,22,6.1",
        "",
    ),
    "zone in the cell": (
        'time,lat,lon,depth,mag\n"May 13, 2009 11:20:31.4 PM UTC-10",36.25,-121.5,22,6.1',
        "",
    ),
    "zone below": (
        "time,lat,lon,depth,mag\nJST,deg,deg,m,Mw\n2009-05-14 18:20:31.4,36.25,-121.5,22000,6.1",
        "mw",
    ),
    "serial days": ("time,lat,lon,depth,mag\n39947.389252314815,36.25,-121.5,22,6.1", ""),
    "serial day and its part": (
        "date,time,lat,lon,depth,mag\n39947,0.389252314815,36.25,-121.5,22,6.1",
        "",
    ),
    "seconds since 1970": ("time,lat,lon,depth,mag\n1242292831.4,36.25,-121.5,22,6.1", ""),
    "MATLAB": ("time,lat,lon,depth,mag\n733907.389252315,36.25,-121.5,22,6.1", ""),
    "heights": (f"time,lat,lon,depth,mag\n{WHEN},36.25,-121.5,-22,6.1", ""),
    "EMSC": (json.dumps(EMSC), "mw"),
    "JSON": (
        json.dumps(
            [
                {
                    "date": WHEN,
                    "latitude": "36.25",
                    "longitude": -121.5,
                    "depth": 22,
                    "type": "ML",
                    "magnitude": 6.1,
                }
            ]
        ),
        "ml",
    ),
    "ISC": (ISC, "mw"),
    "NDK": (NDK, "mw"),
    "ZMAP": ("-121.5,36.25,2009,5,14,6.1,22,9,20,31.4", ""),
    "NSHM in mb": (
        "format: mb,lon(dE),lat(dN),dp(km),y,m,d,h,m,s\n6.1 -121.5 36.25 22 2009 5 14 9 20 31.4 A",
        "mb",
    ),
    "Centennial": (
        " EHB   DEQ  2009  5 14   9 20 31.40   36.250-121.500  22.0 124 310 6.1 Ms ISC   6.0 mb ISC",
        "ms",
    ),
    "JMA": ("J2009051418203140 005 361500 012-1213000 020 220005061D59V511", "mj"),
    "Nordic": (
        " 2009  514 0920 31.4 L  36.250-121.500 22.0  BER  9 0.5 5.9CBER 6.1LBER        1",
        "ml",
    ),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_one_earthquake_as_each_agency_has_it(name):
    text, mag_type = LAYOUTS[name]
    events = read(text)
    assert (len(events), first(events)) == (1, [WHEN, -121.5, 36.25, 22, 6.1, mag_type])


def rows(column, *cells, **headers):
    """A sound table, but for one column."""
    usual = {"time": "2001-02-03T04:05:06", "lat": "10", "lon": "20", "depth": "30", "mag": "5"}
    lines = [[headers.get(name, name) for name in usual]]
    lines += [(usual | {column: str(cell)}).values() for cell in cells]
    return "".join(",".join(line) + "\n" for line in lines)


@pytest.mark.parametrize(
    ("column", "good", "bad"),
    [
        ("lat", 10, ""),
        ("lat", 10, 95),
        ("lon", 20, "east"),
        ("depth", 30, 30000),
        ("mag", 5, -9.99),
        ("mag", 5, "5,2"),
        ("time", "2001-02-03", "1900-02-29"),
        ("time", "13/02/2001 04:05", "13/02/2001 44:05"),
    ],
)
def test_one_bad_row_is_left_out_with_its_line(column, good, bad):
    with pytest.warns(hazard.HazardWarning, match=r"1 of 3 events left out \(line 3\)"):
        assert len(read(rows(column, good, bad, good))) == 2
    with pytest.raises(hazard.InputError, match="line 2"):
        read(rows(column, bad, bad, bad))


def test_a_blank_between_spaces_moves_no_value():
    text = (
        "time         lat    lon  depth  mag  rms\n"
        "2001-02-03  10.5   20.5   30.0  5.1  0.4\n"
        "2001-02-04  10.5   20.5         5.2  0.4\n"
    )
    np.testing.assert_equal(read(text)[["depth", "mag"]].values, [[30, 5.1], [np.nan, 5.2]])
    loose = "".join(" ".join(line.split()) + "\n" for line in text.splitlines())
    with pytest.warns(hazard.HazardWarning, match="line 4"):
        assert len(read(loose.replace("2001-02-04", "2001-02-03 1 2 3 4 5\n2001-02-04"))) == 2


def test_a_last_row_that_is_cut_short_is_left_out():
    with pytest.warns(hazard.HazardWarning, match="line 4: 3 values under 5 headers"):
        assert len(read(rows("lon", 20, 20) + "2001-02-03,10,2")) == 2


def test_a_full_time_in_both_columns_of_one_row():
    stamp = "1978-06-09T17:40:31.000Z"
    text = f"Date,Time,Lat,Lon,Depth,Mag\n3/14/1971,10:22:05,1,2,3,4\n{stamp},{stamp},1,2,3,4\n"
    assert read(text)["time"].astype(str).tolist() == ["1971-03-14 10:22:05", "1978-06-09 17:40:31"]
    with pytest.warns(hazard.HazardWarning, match="line 4, column 'Time'"):
        read(text + "3/15/1971,noon,1,2,3,4")


@pytest.mark.parametrize(
    "text", [rows("time", "1300-02-29"), "year,month,day,lat,lon,depth,mw\n1300,2,29,1,2,3,4"]
)
def test_a_leap_day_of_the_julian_calendar(text):
    assert first(read(text))[0] == "1300-03-01 00:00:00"


@pytest.mark.parametrize(
    ("text", "keys", "column", "expected"),
    [
        (rows("depth", 500, 12000), {"depth_unit": "m"}, "depth", [0.5, 12]),
        (rows("depth", -1, -2), {"depth_positive": "down"}, "depth", [-1, -2]),
        (rows("depth", -1, -2), {"depth_positive": "up"}, "depth", [1, 2]),
        (rows("depth", -10, -150, -33, 1), {}, "depth", [10, 150, 33, -1]),
        (rows("depth", -999, 10, -99), {}, "depth", [np.nan, 10, np.nan]),
        (rows("time", "01/02/2024"), {"date_order": "dmy"}, "time", ["2024-02-01"]),
        (rows("time", "01/02/2024"), {"date_order": "mdy"}, "time", ["2024-01-02"]),
        (rows("time", "01/02/2024", time="Date (dd/mm/yyyy)"), {}, "time", ["2024-02-01"]),
        (
            rows("time", "2024-01-02 22:00", time="Local time"),
            {"utc_offset_hours": -5},
            "time",
            ["2024-01-03T03"],
        ),
        (rows("time", "2001.5"), {}, "time", ["2001-07-02T12"]),
        ("time,lat,lon,depth,ML,Mw\n2001-02-03,1,2,3,4,5", {"columns": {"mag": "ML"}}, "mag", [4]),
    ],
)
def test_keys_and_values_settle_what_headers_leave_open(text, keys, column, expected):
    found = read(text, **keys)[column].to_numpy()
    np.testing.assert_array_equal(found, np.array(expected, found.dtype))


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (rows("depth", -1, -2), {}, "depth_positive=up or down"),
        (rows("depth", 300, 600).replace(",5\n", ",1.2\n"), {}, "depth_unit=m"),
        (rows("depth", 5, 10, 15, depth="depth (m)"), {}, "depth_unit=km"),
        (rows("depth", 5, 10), {"depth_unit": "m"}, "no event is deeper than 0.01 km"),
        (rows("depth", 5, depth="depth_km"), {"depth_unit": "m"}, "not applied"),
        (rows("mag", 5, time="Local time"), {}, "'Local time'.*utc_offset_hours"),
        (rows("mag", 5, time="Time (Beijing)"), {}, "utc_offset_hours"),
        ("Times are local\n" + rows("mag", 5), {}, "utc_offset_hours"),
        (f"time,timezone,lat,lon,depth,mag\n{WHEN},UTC+8,1,2,3,4", {}, "utc_offset_hours"),
        (rows("mag", 5, time="updated"), {}, "columns.time=HEADER; not used are: updated"),
        (f"a,b,lat,lon,depth,mag\n{WHEN},{WHEN},1,2,3,4", {}, "columns.time=HEADER"),
        ("year,month,jour du mois,lat,lon,depth,mag\n2001,2,3,1,2,3,4", {}, "columns.day=HEADER"),
    ],
)
def test_doubts_name_their_key(text, keys, message):
    with pytest.warns(hazard.HazardWarning, match=message):
        read(text, **keys)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (rows("depth", 100, 200, 300, 900, 1200), "line 5.*depth_unit=m"),
        (rows("lat", 80, 85, 88, 95, 100), "line 5.*swapped"),
        (rows("time", "01/02/2024"), "day first or month first.*date_order"),
        (rows("time", "2.00504E+13"), "lost its last digits"),
        (rows("time", "720315"), "four-digit year"),
        ("year,month,day,lat,lon,depth,mag\n99,1,1,1,2,3,4\n2000,1,1,1,2,3,4", "any century"),
        ("a,b\n1,2\n", "headers found are: a, b.*columns.lon.*QuakeML.*NDK.*ZMAP"),
        ("Fecha,Y,X,a,b,c,d,e,f\n7,46,1990,1,1,2,3,4,5", "headers found"),
        (NDK[:200], "cut short"),
    ],
)
def test_what_cannot_be_settled_is_refused(text, message):
    with pytest.raises(hazard.InputError, match=message):
        read(text)


def test_an_ellipse_stands_in_for_a_horizontal_error():
    text = """<quakeml><event><origin><time><value>2001-02-03T04:05:06Z</value></time>
    <latitude><value>1</value></latitude><longitude><value>2</value></longitude>
    <originUncertainty><maxHorizontalUncertainty>3700</maxHorizontalUncertainty></originUncertainty>
    </origin></event><event/></quakeml>"""
    with pytest.warns(hazard.HazardWarning, match=r"left out \(event 2\)"):
        assert read(text)["horizontal_error"].tolist() == [3.7]


def test_the_commands_take_the_keys_and_show_the_columns(capsys):
    Path("a.csv").write_text("When,Lat,Lon,Dep,Type,M,Note\n2001-02-03T04:05,1,2,9000,ML,4,x\n")
    said = command(capsys, "catalog", "info", "a.csv", "depth_unit=m")[1]
    assert all(x in said for x in ("time from 'When'", "mag_type from 'Type'", "not used: Note"))
    rules = [{"type": "ml", "intercept": 0.3}]
    events = hazard.catalog.prepare("a.csv", depth_unit="m", to_mw=rules)
    assert events[["depth", "mag"]].values.tolist() == [[9, 4.3]]
    with pytest.raises(hazard.InputError, match="every file's times"):
        hazard.catalog.prepare(["a.csv", "a.csv"], utc_offset_hours=9)


def test_a_row_may_lack_a_remark_but_not_a_number():
    text = "time,lat,lon,depth,mag,{0}\n2001-02-03,1,2,3,4,{1}\n2001-02-04,1,2,3,4,{1}\n2001-02-05,1,2,3,4\n"
    assert len(read(text.format("remark", "felt"))) == 3
    with pytest.warns(hazard.HazardWarning, match="line 4: 5 values under 6 headers"):
        assert len(read(text.format("rms", 0.4))) == 2
