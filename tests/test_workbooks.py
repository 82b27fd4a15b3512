"""Tables from .xlsx workbooks."""

import zipfile
from datetime import date, datetime, time
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from support import cells, make_plan, write_study

import hazard
from hazard.tables import read_table, workbook

COLUMNS = {name: [name] for name in ("name", "lon", "lat", "vs30")}
HEADER = list(COLUMNS)
DAM = ["Dam", -78.5, -1.25, 760]


def book(merged=(), **sheets):
    made = openpyxl.Workbook()
    made.remove(made.active)
    for name, rows in sheets.items():
        sheet = made.create_sheet(name)
        for row in rows:
            sheet.append(row)
    for span in merged:
        sheet.merge_cells(span)
    made.save("book.xlsx")
    return Path("book.xlsx")


def rewritten(path, old, new):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    assert any(old in content for content in members.values())
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content.replace(old, new))
    return path


def test_titles_merged_cells_and_numbers_as_text():
    rows = [
        [None, "Sites of the scheme, by lon and lat"],
        [],
        [None, "name", "Position", None, "vs30"],
        [None, None, "lon", "lat"],
        [None, "Dam,\nleft", " -78.5", -1.25, "760,5"],
        [None, "Intake", -78.4, -1.2],
    ]
    path = book(
        ["B1:E1", "B3:B4", "C3:D3", "E3:E4", "E5:E6"], Notes=[["lon lat name vs30"]], S=rows
    )
    table = read_table(path, COLUMNS)
    assert table.text("name") == ["Dam, left", "Intake"]
    assert table.numbers("lon").tolist() == [-78.5, -78.4]
    assert table.numbers("vs30").tolist() == [760.5, 760.5]


def test_an_error_names_the_sheet_and_the_row():
    table = read_table(book(Sites=[["Title"], [], HEADER, DAM, ["B", 1, 2, "#DIV/0!"]]), COLUMNS)
    with pytest.raises(hazard.InputError, match="xlsx#Sites, row 5, column 'vs30': '#DIV/0!'"):
        table.numbers("vs30")


def test_sheets_are_chosen_by_headers_or_by_name():
    path = book(Old=[HEADER, DAM], New=[HEADER, ["Dam", 1, 2, 400]], Other=[["lon"], [1]])
    with pytest.raises(hazard.InputError, match=r"sheets 'Old', 'New' has.*'book.xlsx#Old'"):
        read_table(path, COLUMNS)
    assert read_table(Path("book.xlsx#new"), COLUMNS).text("vs30") == ["400"]
    with pytest.raises(hazard.InputError, match="no sheet 'Neww'; did you mean 'New'"):
        read_table(Path("book.xlsx#Neww"), COLUMNS)
    with pytest.raises(hazard.InputError, match="none of the sheets 'Old', 'New', 'Other'"):
        read_table(path, {"rate": ["rate"]})


def test_formulas_give_their_saved_values():
    def saved(cell):
        path = book(Sites=[HEADER, ["Dam", 1, 2, "=2*380"]])
        with zipfile.ZipFile(path) as archive:
            markup = archive.read("xl/worksheets/sheet1.xml")
        return rewritten(path, markup[markup.index(b'<c r="D2"') : markup.rindex(b"</c>")], cell)

    assert read_table(saved(b'<c r="D2"><f>2*380</f><v>760</v>'), COLUMNS).text("vs30") == ["760"]
    assert read_table(saved(b'<c r="D2" t="str"><f>""</f><v></v>'), COLUMNS).text("vs30") == [""]
    for value in b"", b"<v>0</v>":
        with pytest.raises(hazard.InputError, match="Sites, cell D2: the formula has no saved"):
            read_table(saved(b'<c r="D2"><f>2*380</f>' + value), COLUMNS)


def test_catalogues_have_real_dates():
    place = [-79.9, 0.38, 20.6, 7.8]
    names = ["lon", "lat", "depth", "mag"]
    when = datetime(2016, 4, 3, 23, 58, 36, 500_000)
    for rows in (
        [["time", *names], [when, *place]],
        [["date", "time", *names], [date(2016, 4, 3), time(23, 58, 36, 500_000), *place]],
    ):
        events = hazard.read_catalog(book(About=[["Made up"]], Events=rows))
        assert events["time"][0].tz_localize(None) == pd.Timestamp(when)
        assert events[names].values.tolist() == [place]


def test_a_study_takes_sites_and_cells_from_one_workbook():
    table = cells(5)
    book(Sites=[HEADER, ["Dam", -150, 62, 400]], Cells=[list(table), *table.values.tolist()])
    plan = make_plan(write_study(), ["sites.file=book.xlsx#Sites", "sources.slab.file=book.xlsx"])
    assert plan.sites.vs30.tolist() == [400]
    assert plan.sources[0].geometries[0].cells.rate.tolist() == table["rate"].tolist()
    assert [Path(path).name for path in plan.sha256] == ["book.xlsx"]


def test_other_spreadsheets_and_damaged_or_huge_ones_are_refused(monkeypatch):
    Path("old.xls").write_bytes(b"\xd0\xcf\x11\xe0" + bytes(100))
    with zipfile.ZipFile("open.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
    for name in "old.xls", "open.ods":
        with pytest.raises(hazard.InputError, match=rf"this is .*\{name[-4:]}.* as \.xlsx"):
            read_table(Path(name), COLUMNS)
    with pytest.raises(hazard.InputError, match="damaged"):
        read_table(rewritten(book(S=[HEADER, DAM]), b"</sheetData>", b""), COLUMNS)
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(hazard.InputError, match="unpacks to"):
        read_table(book(S=[HEADER, DAM]), COLUMNS)
