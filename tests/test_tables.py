"""What surrounds the numbers of any table: units, totals and separators of thousands."""

from pathlib import Path

import pytest

import hazard
from hazard.tables.degrees import LON_LAT
from hazard.tables.reader import parse_table

COLUMNS = {**LON_LAT, **{name: (name,) for name in ("name", "vs30", "depth", "z1pt0")}}


def table(text):
    return parse_table(text, Path("t.csv"), COLUMNS, ("name", "vs30", "depth", "z1pt0"))


@pytest.mark.parametrize(
    ("text", "column", "expected"),
    [
        ("name,lon,lat,vs30\n,deg,deg,m/s\nDam,10,20,300", "vs30", 300),
        ("name,lon,lat,vs30\n-,[°E],[°N],[ft/s]\nDam,10,20,1000", "vs30", 304.8),
        ("lon,lat,vs30\n#deg,deg,km/s\n10,20,0.76", "vs30", 760),
        ("lon,lat,vs30\n# deg,deg,km/s\n10,20,0.76", "vs30", 760),
        ("lon,lat,Vs30 (ft/s)\n10,20,1000", "vs30", 304.8),
        ("lon,lat,depth_m\n10,20,1500", "depth", 1.5),
        ("lon,lat,depth_km\n10,20,15", "depth", 15),
        ("lon,lat,Depth in metres\n10,20,1500", "depth", 1.5),
        ("lon,lat,z1pt0 [km]\n10,20,0.3", "z1pt0", 300),
        (
            "name lon lat  depth\n              (m)\n---- --- --- ---\nDam  10  20  1500",
            "depth",
            1.5,
        ),
        ("lon,lat,vs30\n10,20,1 200", "vs30", 1200),
        ("lon;lat;vs30\n10;20;1\N{NO-BREAK SPACE}200,500", "vs30", 1200.5),
        ("lon,lat,vs30\n10,20,1\N{THIN SPACE}200.5", "vs30", 1200.5),
        ("lon;lat;vs30\n10;20;1.200,5", "vs30", 1200.5),
        ('lon,lat,vs30\n10,20,"1,200.5"', "vs30", 1200.5),
    ],
)
def test_units_and_thousands(text, column, expected):
    read = table(text)
    assert read.numbers(column).tolist() == [pytest.approx(expected)]
    assert [x.tolist() for x in read.lon_lat()] == [[10], [20]]


def test_a_row_of_units_may_give_the_hemisphere():
    assert [x[0] for x in table("lon,lat\n°W,deg S\n70,30").lon_lat()] == [-70, -30]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lon,lat,depth\ndeg,deg,fathoms\n1,2,3", "'fathoms'.*give it in km"),
        ("lon,lat,depth (km)\ndeg,deg,m\n1,2,3", "keep one unit"),
        ("lon,lat,depth (s)\n1,2,3", "give it in km"),
        ("lon,lat,depth\nm,m,km\n1,2,3", "give it in deg"),
        ("lon,lat,depth\n1,2,12 34", "not a number"),
        ("A title\nEasting,Northing,Site\n1,2,Dam", "headers found are: Easting, Northing, Site"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(hazard.InputError, match=message):
        read = table(text)
        read.lon_lat()
        read.numbers("depth")


@pytest.mark.parametrize(
    "footer", ["Total,4,6", "SUM:,,", "Mean,2,3\nMax,3,4", "Total: 2 sites", "Average (2),2,3"]
)
def test_a_summary_is_never_data(footer):
    with pytest.warns(hazard.HazardWarning, match="line 4.*summary"):
        assert table(f"name,lon,lat\nA,1,2\nB,3,4\n{footer}\n").text("name") == ["A", "B"]


def test_names_that_are_like_summaries_stay():
    text = "name,lon,lat,rock\nMax,1,2,good\nname,lon,lat,rock\nTotal refinery,3,4,average"
    assert table(text).text("name") == ["Max", "Total refinery"]
