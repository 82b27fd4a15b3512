"""What a catalogue's header suggests, by its words alone."""

import re
import unicodedata
from functools import lru_cache

from hazard.tables import clocks, units
from hazard.tables.degrees import LON_LAT

# The preferred ones first. Case, accents, spaces and punctuation do not count.
_WORDS = {
    "time": "time datetime origintime origindatetime timestamp dateandtime otime ot epoch isotime "
    "hora fechahora fechayhora datahora ora dataora tempoorigine heure zeit uhrzeit saat "
    "oluszamani jam waktu hhmmss hhmmssss hhmm hrmn 時刻 地震の発生時刻 发震时刻",
    "date": "date origindate fecha data datum tarih olustarihi tgl tanggal yyyymmdd yyymmdd "
    "ddmmyyyy mmddyyyy 日付 地震の発生日",
    "lon": "lons longitudes longitud longitudine londef evlo elon boylam bujur "
    "lange laenge 経度 经度 долгота",
    "lat": "latitud latitudine latdef evla elat enlem lintang breite 緯度 纬度 широта",
    "depth": "depth dep focaldepth depths depdef evdp dpt dp prof profundidad profondita "
    "profundidade profondeur tiefe derinlik der kedalaman 深さ 深度 глубина cd z h",
    "mag": "mag magnitude magnitudes mags magnitud magnitudo magnituda buyukluk magvalue "
    "eqprimary prefmag 震级 магнитуда m xm",
    "mag_type": "magtype magnitudetype magt mtype magtyp typemag typeofmagnitude magscale "
    "magnitudescale magunit tipomag tipomagnitud tipodemagnitud tipomagnitudo",
    "event_type": "eventtype evtype etype et type typ tip tipo",
    "id": "id eventid evid publicid eqid unid evento depremkodu",
    "year": "year yr yyyy yy iyr ano anno annee jahr yil tahun 年 decimalyear decyear decyr y",
    "month": "month mon mo mth imo mes mese mois monat ay bulan 月",
    "day": "day dy da dd iday dia giorno jour tag gun 日",
    "day_of_year": "dayofyear doy jday julday julianday",
    "hour": "hour hr ho hh ihr stunde 時",
    "minute": "minute min mn mi imin minuto dakika 分",
    "second": "second sec se ss secondo segundo seconde sekunde saniye 秒",
    "date_guessed": "dateguessed",
    "depth_positive": "depthpositive",
    "horizontal_error": "horizontalerror erh smajax semimajor90 horizontaluncertainty errh smaj",
    "depth_error": "deptherror erz depthuncertainty deptherr errz errdepth depthunc",
    "duration": "duration",
    "station_distance": "stationdistance del",
}
_CLOCK_PARTS = ("year", "month", "day", "hour", "minute", "second")
_PREFIXES = (
    "preferred", "pref", "origin", "event", "ev", "eq", "earthquake", "source", "hypo",
    "hypocenter", "hypocentre", "hypocentral", "epi", "epicenter", "epicentre", "epicentral",
    "centroid",
)  # fmt: skip
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_OF_AN_ERROR = re.compile(r"err|unc|sig|std|±|\bsd\b", re.I)
_OFFSET = re.compile(
    rf"(?<![a-z])(?=utc|gmt|ut){clocks.OFFSET.pattern}|(?<=[( ])[-+]\d\d:?\d\d", re.I
)
_LAYOUT = re.compile(r"\b(?:(?:y{2,4}|mm|dd|hh|ss|s{1,3})[-/.: T]*){3,}", re.I)
_OF_A_LAYOUT = re.compile(
    r"yy|dd|hh|mm|ss|aaaa|iso|unix|epoch|day|date|hour|min|dec|origin|24|^\W*([ymdhs]\W*)*$", re.I
)
_TYPED = re.compile(
    r"(?:eq|pref|preferred)?(?:mag|magnitude|magnitud|magnitudo)?"
    r"(m(?:w[wcbrp]?|s(?:20|z)?|b(?:lg)?|l[vh]?|d|c|j(?:ma)?|lg)|moment|local|emw)"
    r"(?:def|mag|magnitude|value)?"
)


def key(text: str) -> str:
    """Reduce a header to its letters and digits."""
    # Turkish has an i without a dot.
    letters = unicodedata.normalize("NFKD", text.casefold().replace("\u0131", "i"))
    return "".join(filter(str.isalnum, letters))


def _spellings(name: str) -> list[str]:
    words = [*LON_LAT.get(name, ()), *_WORDS.get(name, "").split()]
    words += [f"{word}s" for word in words if name in _CLOCK_PARTS and len(word) > 2]
    return list(dict.fromkeys(map(key, words)))


NAMES = tuple(dict.fromkeys([*_WORDS, *LON_LAT]))
_RANKS = {name: {word: rank for rank, word in enumerate(_spellings(name))} for name in NAMES}


@lru_cache(maxsize=4096)
def names_of(header: str) -> dict[str, tuple[int, int]]:
    """Give the names that a header may stand for, each with a rank; the least is the likeliest.

    Examples
    --------
    >>> list(names_of("Prof. (Km)")), list(names_of("Origin Time (UTC-5)"))
    (['depth'], ['time'])
    """
    found: dict[str, tuple[int, int]] = {}
    if len(header) > 80:
        return found
    whole = key(header)
    bare = header if _OF_AN_ERROR.search(" ".join(notes(header))) else _BRACKETS.sub(" ", header)
    for name, ranks in _RANKS.items():
        if name in ("time", "date", *_CLOCK_PARTS):
            short = _without_zone(bare)
        else:
            short = key(units.split(bare, units.assumed(name))[0])
        stems = [short.removeprefix(prefix) for prefix in _PREFIXES]
        for guess, word in enumerate([whole, short, *(s for s in stems if len(s) > 2)]):
            if word in ranks:
                # A unit or a zone makes a header no less likely.
                found[name] = (max(guess, 1), ranks[word])
                break
    # "Lat (min)" is no latitude.
    exact = {name: rank for name, rank in found.items() if whole in _RANKS[name]}
    return exact or found


def notes(header: str) -> list[str]:
    """Give what a header has in brackets."""
    return [note.strip() for note in _BRACKETS.findall(header)]


def magnitude_type(header: str) -> str:
    """Give the type that a column of magnitudes is named for, as `MwDef` is, or else ""."""
    for text in (header, "" if _OF_AN_ERROR.search(header) else _BRACKETS.sub("", header)):
        # "Local" alone is a place in Portuguese, and "moment" no magnitude.
        if (found := _TYPED.fullmatch(key(text))) and found[0] not in ("local", "moment"):
            return {"local": "ml", "moment": "mw", "emw": "mw"}.get(found[1], found[1])
    return ""


def zone(header: str) -> float | str | None:
    """Give a header's hours east of UTC, or its word for a zone of unknown offset, or None."""
    if offset := _OFFSET.search(header):
        hours = clocks.zone_hours(offset[0])
        return offset[0] if hours is None else hours
    for word in _words(header):
        if word in clocks.UNSETTLED_ZONES:
            return word
        if word in clocks.ZONES:
            return clocks.ZONES[word]
    if ending := re.search("^(utc|local)|(utc|gmt|local|jst)$", key(header)):
        return clocks.ZONES.get(ending[0], ending[0])
    # The Japan Meteorological Agency's lists are in Japan's time, and do not say so.
    if key(header).startswith(key("地震の発生")):
        return clocks.ZONES["jst"]
    # A remark that is no layout and no unit, as in "Time (Beijing)", names some zone.
    remarks = [note for note in notes(header) if note and not units.is_unit(note)]
    return next((note for note in remarks if not _OF_A_LAYOUT.search(note)), None)


def day_first(header: str) -> bool | None:
    """Tell the order that a header such as `Date (dd/mm/yyyy)` states, or give None."""
    found = re.search("(ddmm|mmdd)yy", key(header))
    return found[1] == "ddmm" if found else None


def _words(header: str) -> list[str]:
    return re.findall(r"[^\W_]+", header.casefold())


def _without_zone(header: str) -> str:
    text = _OFFSET.sub(" ", header)
    text = _LAYOUT.sub(" ", text).strip() or text
    kept = [w for w in _words(text) if w not in (*clocks.ZONES, *clocks.UNSETTLED_ZONES, "in")]
    if not kept and zone(header) is not None and key(header) != "z":
        return "time"
    return re.sub("^(utc|local)|(utc|gmt|local|jst)$", "", key("".join(kept)))
