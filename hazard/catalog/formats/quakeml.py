"""QuakeML 1.2: each event's preferred origin and magnitude."""

from collections.abc import Callable
from pathlib import Path
from xml.etree.ElementTree import Element

from hazard.catalog.formats.records import Format, Records
from hazard.catalog.magnitudes import preference
from hazard.tables import markup


def _preferred(event: Element, tag: str, order: Callable[[Element], object]) -> Element:
    wanted = (event.findtext(f"preferred{tag.title()}ID") or "").strip()
    ranked = sorted(event.findall(tag), key=lambda e: (e.get("publicID") != wanted, order(e)))
    return ranked[0] if ranked else Element(tag)


def preferred_origin(event: Element) -> Element:
    return _preferred(event, "origin", lambda e: not e.findtext("latitude/value"))


def preferred_magnitude(event: Element) -> Element:
    return _preferred(event, "magnitude", lambda e: preference(e.findtext("type") or ""))


def _records(text: str, path: Path) -> Records:
    for number, event in enumerate(markup.elements(text, path, "event"), start=1):
        origin = preferred_origin(event)
        magnitude = preferred_magnitude(event)
        # An ellipse has its major axis in place of a radius.
        across = origin.findtext("originUncertainty/horizontalUncertainty")
        across = across or origin.findtext("originUncertainty/maxHorizontalUncertainty")
        record = {
            "id": event.get("publicID"),
            "event_type": event.findtext("type"),
            "time": origin.findtext("time/value"),
            "lon": origin.findtext("longitude/value"),
            "lat": origin.findtext("latitude/value"),
            "depth": origin.findtext("depth/value"),
            "depth_error": origin.findtext("depth/uncertainty"),
            "horizontal_error": across,
            "mag": magnitude.findtext("mag/value"),
            "mag_type": magnitude.findtext("type"),
        }
        yield number, record


FORMAT = Format(
    "QuakeML",
    markup.is_xml,
    _records,
    unit="event",
    units=dict.fromkeys(("depth", "depth_error", "horizontal_error"), "m"),
)
