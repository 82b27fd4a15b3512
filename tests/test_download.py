"""Against a small FDSN event service of our own, on loopback."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pandas as pd
import pytest
from support import command

import hazard
from hazard.catalog import fdsn

# One a day, so that cuts fall exactly on events.
EVENTS = pd.DataFrame(
    {"time": pd.date_range("2000-01-01", periods=65), "lon": np.resize([175, -175, 0], 65)}
)


class Service(BaseHTTPRequestHandler):
    def do_GET(self):
        query, server = dict(parse_qsl(urlsplit(self.path).query)), self.server
        server.asked.append(query)
        found = EVENTS[EVENTS["time"].between(query["starttime"], query["endtime"])]
        if "minlongitude" in query:
            # As GeoNet does, so that -180 to 180 is only the date line.
            west, east = (float(query[f"{end}longitude"]) % 360 for end in ("min", "max"))
            found = found[(found["lon"] % 360).between(west, east)]
        if server.troubles:
            return self.reply(*server.troubles.pop(0))
        if len(found) > 10 and server.refusal:
            if server.refusal == "silence":
                return server.released.wait(5)
            return self.reply(*server.refusal)
        rows = [
            f"e{i}|{row.time.isoformat()}|50|{row.lon}|60|{-9.99 if i in server.spoilt else 5}"
            for i, row in found[:10].iterrows()
        ]
        header = "#EventID|Time|Latitude|Longitude|Depth/km|Magnitude"
        return self.reply(200, "\n".join([header, *rows])) if rows else self.reply(204, "")

    def reply(self, status, body, missing=0):
        self.send_response(status)
        self.send_header("Content-Length", str(len(body) + missing))
        if status == 429:
            self.send_header("Retry-After", "30")
        self.end_headers()
        self.wfile.write(body.encode())

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(monkeypatch):
    with ThreadingHTTPServer(("127.0.0.1", 0), Service) as server:
        server.asked, server.troubles, server.refusal, server.waits = [], [], (413, ""), []
        server.spoilt, server.released = (), threading.Event()
        server.how = {
            "url": f"http://127.0.0.1:{server.server_port}/fdsnws/event/1",
            "cache": "cache",
        }
        monkeypatch.setattr(fdsn.time, "sleep", server.waits.append)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.released.set()
        server.shutdown()


@pytest.mark.parametrize(
    "refusal", [(413, ""), (400, "65 matching events exceeds search limit of 10"), (504, ""), None]
)
def test_a_large_period_is_split_and_then_cached(server, refusal):
    server.refusal = refusal
    arguments = server.how | {"limit": 20_000 if refusal else 10}
    events = hazard.catalog.download(2000, "2000-03-05", **arguments)
    assert events["id"].tolist() == [f"e{i}" for i in range(65)]
    asked = len(server.asked)
    assert hazard.catalog.download(2000, "2000-03-05", **arguments).equals(events)
    assert len(server.asked) == asked
    hazard.catalog.download(2000, "2000-03-05", refresh=True, **arguments)
    assert len(server.asked) == 2 * asked


def test_across_the_date_line_to_a_file_that_reads_back(server, capsys):
    how = ["--url", server.how["url"], "--cache", "cache", "--csv", "got.csv", "--min-mag", 4]
    assert (
        command(
            capsys, "catalog", "download", "--start", 2000, "--end", 2001, "--lon", 170, -170, *how
        )[0]
        == 0
    )
    assert hazard.read_catalog("got.csv")["lon"].tolist() == [175, -175] * 22
    assert server.asked[0]["minmagnitude"] == "4.0"


def test_an_empty_reply_is_an_empty_catalogue(server):
    events = hazard.catalog.download(1990, 1991, **server.how)
    assert (len(events), "mag" in events) == (0, True)


def test_passing_troubles_are_waited_out(server):
    server.troubles = [(503, ""), (200, "#EventID|Ti", 99), (429, ""), (504, "")]
    assert len(hazard.catalog.download(2000, "2000-01-05", **server.how)) == 5
    assert server.waits == [1, 2, 30, 8]


@pytest.mark.parametrize(
    ("troubles", "error", "words"),
    [
        ([(500, "")] * 6, OSError, "failed 6 times"),
        ([(504, "")] * 24, OSError, "failed 6 times"),
        ([(400, "bad minmagnitude")], hazard.InputError, "bad minmagnitude"),
        ([(200, "<html>Log in</html>")], OSError, "web page"),
    ],
)
def test_lasting_troubles_are_named_and_not_cached(server, troubles, error, words):
    server.troubles = troubles
    with pytest.raises(error, match=words):
        hazard.catalog.download(2000, 2001, **server.how)
    assert not list(Path().glob("cache/*"))


def test_the_whole_globe_is_asked_for_without_bounds(server):
    assert len(hazard.catalog.download(2000, "2000-01-05", **server.how)) == 5
    assert server.asked[0].keys() == {"format", "starttime", "endtime"}


def test_a_period_that_gets_no_answer_in_time_is_halved(server, monkeypatch):
    server.refusal = "silence"
    monkeypatch.setattr(fdsn, "_TIMEOUT_S", 0.5)
    assert len(hazard.catalog.download(2000, "2000-01-15", **server.how)) == 15


def test_a_bad_event_is_left_out_and_still_counts_towards_the_limit(server):
    server.refusal, server.spoilt = None, [3]
    with pytest.warns(hazard.HazardWarning, match="1 of 16 events left out.*-9.99"):
        events = hazard.catalog.download(2000, "2000-01-15", limit=10, **server.how)
    assert events["id"].tolist() == [f"e{i}" for i in range(15) if i != 3]
