"""Downloading from ComCat or any other FDSN event service (fdsnws-event 1)."""

from __future__ import annotations

import hashlib
import os
import re
import tempfile
import time
import urllib.error
import urllib.parse
import urllib.request
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from http.client import HTTPException
from pathlib import Path

from hazard.catalog import steps
from hazard.catalog.conventions import Conventions
from hazard.catalog.merging import without_repeats
from hazard.catalog.reader import Reading, parse_catalog, report_left_out
from hazard.errors import InputError
from hazard.geometry.sphere import wrap_lon
from hazard.lazy import pd
from hazard.tables.dates import TwoReadings, parse_times
from hazard.tables.sheet import NoRows

COMCAT = "https://earthquake.usgs.gov/fdsnws/event/1"

_TRIES = 6
_FIRST_WAIT_S = 1.0
_LONGEST_WAIT_S = 120.0
_TIMEOUT_S = 300.0
_TOO_MANY = "too many events"  # stands in the cache for a refusal, so that a rerun need not ask
_TOO_SLOW = "too slow"
# A period is halved after this many time-outs in a row, until it is this short.
_TIME_OUTS = 2
_SHORTEST_SLOW = timedelta(days=1)
# The standard fixes these, so a reply of a few shallow events is never taken for heights.
_STANDARD = Conventions(depth_positive="down")


class ServiceError(OSError):
    """The request was sound, but the service could not be had."""


def download(
    start: int | str | date,
    end: int | str | date | None = None,
    *,
    lon: Sequence[float] = (-180, 180),
    lat: Sequence[float] = (-90, 90),
    min_mag: float | None = None,
    max_mag: float | None = None,
    url: str = COMCAT,
    limit: int = 20_000,
    cache: str | os.PathLike[str] | None = None,
    refresh: bool = False,
) -> pd.DataFrame:
    """Download a catalogue from ComCat or another FDSN event service.

    A period that the service refuses as too large, that fills its `limit` or that keeps timing out
    is halved. Replies are cached, so a download that breaks off resumes. Events that cannot be read
    are left out, with a warning.

    Parameters
    ----------
    start, end : int, str or date
        Years or dates, in UTC. By default `end` is today.
    lon : (float, float)
        West and east, in degrees. The box may cross the date line.
    lat : (float, float)
        South and north, in degrees.
    min_mag, max_mag : float, optional
        Limits of magnitude, as the service lists it.
    url : str
        The service's address, which ends in /fdsnws/event/1.
    limit : int
        The most events that the service gives in one reply.
    cache : path, optional
        The folder for replies; by default slab-hazard in the user's cache folder.
    refresh : bool
        Ask again, even where a reply is cached.

    Returns
    -------
    DataFrame
        The events by time, with the columns of `hazard.read_catalog`.

    Examples
    --------
    >>> events = hazard.catalog.download(2018, 2019, lon=(-152, -148), lat=(60, 63), min_mag=5)
    """
    today = datetime.now(UTC).replace(hour=0, minute=0, second=0, microsecond=0, tzinfo=None)
    first = _time(start)
    last = today if end is None else _time(end)
    if first >= last:
        raise InputError(f"the start, {first:%Y-%m-%d}, must be before the end, {last:%Y-%m-%d}")
    if not -90 <= lat[0] < lat[1] <= 90:
        raise InputError(f"lat {list(lat)} must be south and north; are lon and lat swapped?")
    if urllib.parse.urlsplit(url).scheme not in ("http", "https"):
        raise InputError(f"'{url}' is not a service's address, such as {COMCAT}")
    home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "slab-hazard")
    service = _Service(
        url=url.rstrip("/").removesuffix("/query"),
        limit=limit,
        cache=Path(cache or home),
        refresh=refresh,
    )
    # Every service has QuakeML; ComCat's CSV says as much in a tenth of the bytes.
    query: dict[str, object] = {"format": "csv" if service.url == COMCAT else "xml"}
    if tuple(lat) != (-90, 90):
        query |= {"minlatitude": lat[0], "maxlatitude": lat[1]}
    if min_mag is not None:
        query["minmagnitude"] = min_mag
    if max_mag is not None:
        query["maxmagnitude"] = max_mag
    replies = [reply for box in _boxes(*lon) for reply in service.events(query | box, first, last)]
    parts = [reply.events for reply in replies if len(reply.events)]
    blank = parse_catalog(
        "time,lon,lat,depth,mag\n2000-01-01,0,0,0,0", Path("none"), _STANDARD
    ).events[:0]
    events = pd.concat(parts or [blank], ignore_index=True).sort_values("time", kind="stable")
    events.attrs = {}
    steps.note(events, f"{len(events):,} events in {len(replies)} replies from {service.url}")
    if faults := [fault for reply in replies for fault in reply.faults.values()]:
        report_left_out(events, faults, service.url, "in its replies")
    # Both ends of a period count, so an event on the cut comes twice.
    return without_repeats(events).reset_index(drop=True)


def _time(given: int | str | date) -> datetime:
    text = f"{given}-01-01" if re.fullmatch(r"\d{4}", str(given)) else str(given)
    try:
        times = parse_times([text])
    except TwoReadings as doubt:
        raise InputError(f"{doubt.message}; write it as 2004-03-17") from None
    time = times.utc[0].item()
    if not isinstance(time, datetime):
        raise InputError(times.bad.get(0, f"'{text}' is not a date; write it as 2004-03-17"))
    return time


def _boxes(west: float, east: float) -> list[dict[str, float]]:
    """Split a range of longitude at the date line, since services disagree on how to cross it."""
    if east - west >= 360:
        # GeoNet takes both -180 and 180 for the date line, and finds nothing between them.
        return [{}]
    if (west >= east and (east - west) % 360 > 180) or west == east:
        raise InputError(f"lon [{west:g}, {east:g}] must be west and then east")
    west = round(float(wrap_lon(west)), 9)
    east = round(-float(wrap_lon(-east)), 9)
    ranges = [(west, east)] if west < east else [(west, 180), (-180, east)]
    return [{"minlongitude": low, "maxlongitude": high} for low, high in ranges]


@dataclass(frozen=True)
class _Service:
    url: str
    limit: int
    cache: Path
    refresh: bool

    def events(self, query: dict[str, object], start: datetime, end: datetime) -> Iterator[Reading]:
        period = {"starttime": start.isoformat(), "endtime": end.isoformat()}
        address = f"{self.url}/query?{urllib.parse.urlencode(query | period, safe=':')}"
        kept = self.cache / hashlib.sha256(address.encode()).hexdigest()
        cached = kept.is_file() and not self.refresh
        text = kept.read_text("utf-8") if cached else _fetch(address, end - start > _SHORTEST_SLOW)
        refused = text in (_TOO_MANY, _TOO_SLOW)
        reply = None
        if text.lstrip()[:14].lower().startswith(("<html", "<!doctype html")):
            raise ServiceError(f"{self.url} sent a web page, not events; is the address right?")
        try:
            if text.strip() and not refused:
                reply = parse_catalog(text, Path("the service's reply"), _STANDARD)
        except NoRows:
            pass
        # A period that is not over can still gain events.
        if not cached and text != _TOO_SLOW and end < datetime.now(UTC).replace(tzinfo=None):
            self._store(kept, text)
        if refused or (reply and len(reply.events) + len(reply.faults) >= self.limit):
            half = timedelta(seconds=(end - start).total_seconds() // 2)
            if not half:
                raise ServiceError(f"{self.url} finds too many events even in one second")
            yield from self.events(query, start, start + half)
            if text == _TOO_SLOW and not cached and end < datetime.now(UTC).replace(tzinfo=None):
                self._store(kept, text)  # it answers for a shorter period, so it is not down
            yield from self.events(query, start + half, end)
        elif reply:
            yield reply

    def _store(self, path: Path, text: str) -> None:
        self.cache.mkdir(parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile(
            "w", encoding="utf-8", dir=self.cache, delete=False
        ) as file:
            file.write(text)
        Path(file.name).replace(path)


def _fetch(address: str, can_halve: bool) -> str:
    """The reply's text, which is empty when there are no events."""
    request = urllib.request.Request(address, headers={"User-Agent": "slab-hazard"})
    time_outs = 0
    for attempt in range(_TRIES):
        wait_s = _FIRST_WAIT_S * 2**attempt
        try:
            with urllib.request.urlopen(request, timeout=_TIMEOUT_S) as reply:
                return reply.read().decode("utf-8-sig", "replace")
        except urllib.error.HTTPError as error:
            with error:
                said = " ".join(error.read(2000).decode("utf-8", "replace").split())
            # The standard says 413; ComCat says 400, and that the search limit is exceeded.
            if error.code == 413 or (error.code == 400 and "exceeds search limit" in said):
                return _TOO_MANY
            if error.code < 500 and error.code not in (408, 429):
                raise InputError(f"{address} was refused ({error.code}): {said[:300]}") from None
            asked = error.headers.get("Retry-After", "")
            wait_s = max(wait_s, int(asked) if asked.isdecimal() else 0)
            trouble = str(error)
            timed_out = error.code in (408, 504, 524)
        except (OSError, HTTPException) as error:
            trouble = str(error)
            # One that comes while connecting is wrapped, and says nothing of the request's size.
            timed_out = isinstance(error, TimeoutError)
        time_outs = time_outs + 1 if timed_out else 0
        if can_halve and time_outs == _TIME_OUTS:
            return _TOO_SLOW
        if attempt < _TRIES - 1:
            time.sleep(min(wait_s, _LONGEST_WAIT_S))
    raise ServiceError(f"{address} failed {_TRIES} times ({trouble}); run it again to resume")
