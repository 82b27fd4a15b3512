"""Rows above and below a table's data: units, rules and totals."""

import re
from collections.abc import Sequence

from hazard.tables import units

_TOTALS = (
    "(grand |sub-? ?)?(total|totals|totale|totaal|totaux|sum|sums|summe|suma|soma|somma|somme"
    "|gesamt|gesamtergebnis|toplam|jumlah|итого|всего|合計|合计|σύνολο)"
)
_MEANS = "mean|means|average|averages|avg|mittelwert|moyenne|promedio|media|ortalama"
_OTHERS = r"median|min|max|minimum|maximum|count|std|stdev|std\.? ?dev|standard deviation"
# "Total refinery" is a site.
_TAIL = r"( (events|earthquakes|sites|cells|rows|records|rate|values?|(of|number|no\.) .*))?"
_END = r"\.?\s*([:=(].*| \d+( \w+)?)?"
TOTAL = re.compile(_TOTALS + _TAIL + _END, re.I)
_STATISTIC = re.compile(f"({_TOTALS}|{_MEANS}|{_OTHERS}){_TAIL}{_END}", re.I)
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.I)
# A rule of dashes, or the tags of a page that was saved from a browser.
DECORATION = re.compile(r"[-=_+:|*\s]*|(\s*</?[a-zA-Z][^<>]*>)+\s*")


def are_units(row: Sequence[str], below: Sequence[str]) -> bool:
    """Tell whether the row under a header gives units, judged with the row `below` it."""
    if any(_NUMBER.fullmatch(cell.strip()) for cell in row):
        return False
    if len(row) != len(below):
        return any(map(units.is_unit, row)) and any(_NUMBER.fullmatch(c.strip()) for c in below)
    return any(
        (units.is_unit(cell) or cell.strip()[:1] in ("(", "[")) and re.match(r"\s*[-+.]?\d", value)
        for cell, value in zip(row, below, strict=True)
    )


def summary_label(row: Sequence[str], name_at: int | None) -> str:
    """Give the word that marks one of a table's last rows as a summary, or else ""."""
    filled = [(i, cell.strip()) for i, cell in enumerate(row) if cell.strip()]
    for i, cell in filled:
        # Elsewhere, "average" may be a quality and "max" a remark.
        if (_STATISTIC if i in (filled[0][0], name_at) else TOTAL).fullmatch(cell):
            return cell
    return ""
