"""Arrival times, from a table or from QuakeML."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from hazard.arrays import Floats, Mask
from hazard.catalog.formats.quakeml import preferred_magnitude, preferred_origin
from hazard.catalog.headers import magnitude_type
from hazard.errors import InputError, warn
from hazard.location.columns import Source, names, some, station_names, table_of, text_of
from hazard.tables import Table, dates, markup

SIGMA_S = 0.16  # the reading error of the 1979 catalogue

# Of codes 0 to 4, in Figure 7.1.5 of Jacob and Hauksson (1983). They divide sigma.
_CODE_WEIGHTS = np.array([1, 0.75, 0.5, 0.25, 0])
_WAVES = {wave + path: wave for wave in "PS" for path in ("", "G", "B", "N", "*", "1")}
_COLUMNS = {
    "event": ["event", "event_id", "evid", "id"],
    "station": ["station", "sta", "station_code"],
    "network": ["network", "net"],
    "phase": ["phase", "phase_hint", "phase_type"],
    "time": ["time", "time_utc", "arrival_time", "pick_time", "phase_time", "datetime"],
    "date": ["date"],
    "sigma_s": ["sigma_s", "sigma", "uncertainty_s", "uncertainty", "time_error"],
    "code": ["weight_code", "code", "weight"],
    "mag": ["mag", "magnitude", "mw", "ml", "mb", "md"],
    "mag_type": ["mag_type", "magnitude_type"],
    "event_type": ["event_type"],
}


class Bulletin(NamedTuple):
    """A file's picks, and what it says of their events."""

    # event, station, phase, time, sigma_s, wave (P or S), and left_out, which is why or is empty
    picks: pd.DataFrame
    events: pd.DataFrame  # by event, in the file's order: mag, mag_type and event_type
    table: Table

    def leave_out(self, rows: Mask, why: str) -> None:
        """Mark those picks that are still in use, and warn of them."""
        rows = rows & self.used
        self.picks.loc[rows, "left_out"] = why
        self.warn_of(rows, f"left out ({why})")

    def warn_of(self, rows: Mask, what: str) -> None:
        if rows.any():
            own = self.picks[rows]
            listed = some(own["station"] + " " + own["phase"])
            warn(
                f"{self.table.path}: {len(own):,} of {len(rows):,} picks {what}: {listed}; "
                f"the first is at {self.table.unit} {self.table.lines[own.index[0]]}"
            )

    @property
    def used(self) -> Mask:
        return (self.picks["left_out"] == "").to_numpy()


def read_picks(source: Source, sigma_s: float = SIGMA_S) -> Bulletin:
    """`sigma_s` is for the picks that give none."""
    if not 1e-4 <= sigma_s <= 100:
        raise InputError(f"the reading error is {sigma_s:g}; give 0.0001 to 100 s")
    text, path = text_of(source, "picks")
    if markup.is_xml(text):
        table, events = _quakeml(text, path)
    else:
        required = ["event", "station", "phase", "time"]
        table = table_of(text, path, _COLUMNS, required, ["sigma_s", "code"])
        events = table
    picks = pd.DataFrame(
        {
            "event": names(table, "event"),
            "station": station_names(table),
            "phase": table.text("phase"),
            "time": _times(table),
            "sigma_s": _sigmas_s(table, sigma_s),
            "wave": [_WAVES.get(phase.upper(), "") for phase in table.text("phase")],
            "left_out": "",
        }
    )
    bulletin = Bulletin(picks, _events(events), table)
    bulletin.leave_out((picks["wave"] == "").to_numpy(), "unknown phase")
    bulletin.leave_out(np.isinf(picks["sigma_s"].to_numpy()), "no weight")
    return bulletin


def screen_repeats(bulletin: Bulletin) -> None:
    """A station may have a pick of one wave on each component, and all of those count."""
    picks = bulletin.picks
    same = ["event", "station", "wave", "left_out"]
    bulletin.leave_out(picks.duplicated([*same, "time"]).to_numpy(), "listed twice")
    path = picks["phase"].str[1:].str.upper()
    if (path != "").any():
        # Beyond the crossover Pg follows Pn, and only first arrivals are modelled.
        by_time = picks.assign(path=path).sort_values("time", kind="stable")
        earliest = by_time.groupby(same)["path"].transform("first").sort_index()
        bulletin.leave_out((path != earliest).to_numpy(), "not the first arrival")
    repeated = picks.duplicated(same).to_numpy() & bulletin.used
    bulletin.warn_of(repeated, "repeat a station's phase at another time, and are used too")


def _times(table: Table) -> np.ndarray:
    cells = table.text("time")
    for row, cell in enumerate(cells):
        if not cell:
            raise table.error(row, "time", "a time is missing")
    if "date" in table.cells:
        pairs = zip(table.cells["date"], cells, strict=True)
        cells = [clock if dates.split(clock)[0] else f"{day} {clock}" for day, clock in pairs]
    mend = "write it as 2018-11-30T17:29:37.04Z"
    try:
        times = dates.parse_times(cells)
    except dates.TwoReadings as doubt:
        raise table.error(doubt.row, "time", f"{doubt.message}; {mend}") from None
    for row, message in times.bad.items():
        raise table.error(row, "time", message)
    for row in np.flatnonzero(times.guessed | np.isnat(times.utc)).tolist():
        raise table.error(row, "time", f"'{cells[row]}' is not a whole time; {mend}")
    ms = times.utc.astype("int64")
    # As a spreadsheet saves them.
    if len(ms) > 3 and not (ms % 60_000).any():
        raise table.error(0, "time", f"the times have lost their seconds; {mend}")
    if len(ms) > 3 and not (ms % 1000).any():
        warn(f"{table.path}: all times are whole seconds; have they lost their decimals?")
    return times.utc


def _sigmas_s(table: Table, usual_s: float) -> Floats:
    """Infinite for a pick of no weight."""
    stated_s = table.numbers("sigma_s", 1e-4, 1000, gaps=True, unit="s")
    hint = "; give a code from 0 (best) to 4 (not used), or a column sigma_s"
    code = np.nan_to_num(table.numbers("code", 0, 4, gaps=True, hint=hint))
    for row in np.flatnonzero(code % 1).tolist():
        raise table.error(row, "code", f"{code[row]:g} is no weight code{hint}")
    header = table.headers.get("code", "")
    if header.casefold() == "weight" and code.max() == 1:
        warn(
            f"{table.path}: '{header}' is read as codes, of which 0 is the best; "
            "if that is right, call it weight_code"
        )
    if "sigma_s" in table.cells and (gaps := np.isnan(stated_s) & (code < 4)).any():
        warn(f"{table.path}: {gaps.sum():,} picks give no sigma_s, so take it from {usual_s:g} s")
    with np.errstate(divide="ignore"):
        coded_s = usual_s / _CODE_WEIGHTS[code.astype(int)]
    return np.where(np.isnan(stated_s) | (code == 4), coded_s, stated_s)


def _events(table: Table) -> pd.DataFrame:
    mag = table.numbers("mag", -5, 10, gaps=True)
    named = magnitude_type(table.headers.get("mag", ""))
    rows = pd.DataFrame(
        {
            "mag": mag,
            "mag_type": [cell or named or None for cell in table.text("mag_type")],
            "event_type": [cell or None for cell in table.text("event_type")],
        }
    )
    rows.loc[np.isnan(mag), "mag_type"] = None
    by_event = rows.groupby(np.array(table.text("event"), object), sort=False)
    first = by_event["mag"].transform("first").to_numpy()
    for row in np.flatnonzero(np.abs(mag - first) > 0).tolist():
        said = f"{mag[row]:g}, but an earlier pick has {first[row]:g}; give the event's magnitude"
        raise table.error(row, "mag", said)
    events = by_event.first().rename_axis("event")
    return events.assign(**{x: events[x].fillna("").tolist() for x in ("mag_type", "event_type")})


def _quakeml(text: str, path: Path) -> tuple[Table, Table]:
    """The picks and the events. An arrival of the preferred origin overrules its pick's hint."""
    picks: list[dict[str, str | None]] = []
    events: list[dict[str, str | None]] = []
    seen = set()
    for number, event in enumerate(markup.elements(text, path, "event"), start=1):
        name = event.get("publicID") or str(number)
        if name in seen:
            raise InputError(f"{path}, event {number}: an earlier event is also '{name}'; keep one")
        seen.add(name)
        magnitude = preferred_magnitude(event)
        events.append(
            {
                "event": name,
                "mag": magnitude.findtext("mag/value"),
                "mag_type": magnitude.findtext("type"),
                "event_type": event.findtext("type"),
            }
        )
        listed = preferred_origin(event).findall("arrival")
        arrivals = {(own.findtext("pickID") or "").strip(): own for own in listed}
        for pick in event.findall("pick"):
            arrival = arrivals.get(pick.get("publicID", ""), pick)
            stream = next((own.attrib for own in pick.findall("waveformID")), {})
            unused = (
                _number(arrival.findtext("timeWeight")) == 0
                or (pick.findtext("evaluationStatus") or "").strip() == "rejected"
            )
            sides = (pick.findtext(f"time/{side}Uncertainty") for side in ("lower", "upper"))
            mean_s = sum(map(_number, sides)) / 2
            picks.append(
                {
                    "event": name,
                    "network": stream.get("networkCode"),
                    "station": stream.get("stationCode"),
                    "phase": arrival.findtext("phase") or pick.findtext("phaseHint"),
                    "time": pick.findtext("time/value"),
                    "sigma_s": pick.findtext("time/uncertainty") or str(mean_s),
                    "code": "4" if unused else "0",
                }
            )
    if not picks:
        raise InputError(f"{path}: holds no picks; ask the service for them with includearrivals")
    return _table(picks, path, "pick"), _table(events, path, "event")


def _number(text: str | None) -> float:
    return float(pd.to_numeric(text, errors="coerce")) if text else np.nan


def _table(records: list[dict[str, str | None]], path: Path, unit: str) -> Table:
    cells = {name: [(own[name] or "").strip() for own in records] for name in records[0]}
    return Table(path, list(range(1, len(records) + 1)), cells, {}, unit)
