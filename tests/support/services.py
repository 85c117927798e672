"""One loopback server that acts as Open-Meteo, the EIA, ENTSO-E and a file host.

    with Services() as services:
        feed = services.settings("eia", backfill_days=30)    # a [feeds.NAME] table; set FEED_KEY to KEY
        services.load_mw = lambda hour_start: 100.0          # None for a missing reading
        services.fail_next(Answer(503), times=2)

The replies follow the services' documents. The numbers come from `load_mw` and `weather`, so tests know the truth.
"""

import contextlib
import hashlib
import json
import math
import threading
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from email.message import Message
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import groupby
from urllib.parse import parse_qsl, urlsplit

import pandas as pd

KEY_ENV = "FEED_KEY"
KEY = "s3cr3t+Key/9f8e7d6c5b4a"
HOUR = timedelta(hours=1)
RESPONDENT = "PJM"
AREA = "10YFR-RTE------C"

_PLACE = {"latitude": 48.85, "longitude": 2.35}
_FEEDS = {
    "open-meteo": ("/v1/forecast", _PLACE),
    "open-meteo-archive": ("/v1/archive", _PLACE),
    "open-meteo-previous-runs": ("/previous-runs/v1/forecast", _PLACE),
    "eia": ("/v2/electricity/rto/region-data/data/", {"respondent": RESPONDENT, "key_env": KEY_ENV}),
    "entsoe": ("/api", {"area": AREA, "key_env": KEY_ENV}),
}
_UNITS = {
    "temperature_2m": "°C",
    "dew_point_2m": "°C",
    "relative_humidity_2m": "%",
    "wind_speed_10m": "km/h",
    "cloud_cover": "%",
    "shortwave_radiation": "W/m²",
}


def true_load_mw(start):
    """Of the interval that starts then. No two neighbouring hours are alike, so a shift shows."""
    hour = start.timestamp() // 3600
    return float(round(1000 + 200 * math.sin(2 * math.pi * hour / 24) + hour % 7))


def true_weather(variable, moment, days_before=0):
    """At a moment; radiation is the mean of the hour that starts then. A forecast is 0.1 too high per day of lead."""
    hour = moment.timestamp() // 3600
    mean = {"temperature_2m": 12, "dew_point_2m": 4, "wind_speed_10m": 15, "shortwave_radiation": 200}.get(variable, 60)
    return round(mean + 5 * math.sin(2 * math.pi * hour / 24) + hour % 5 / 10 + days_before / 10, 1)


@dataclass
class Answer:
    status: int | None = 200  # None sends the body as it is, with no status line or headers
    body: bytes | str | dict | Iterable[bytes] = b""  # pieces are sent as they come
    headers: dict = field(default_factory=dict)


@dataclass
class Request:
    path: str
    query: dict
    headers: Message
    target: str


def acknowledgement(text, status=200):
    namespace = "urn:iec62325.351:tc57wg16:451-1:acknowledgementdocument:7:0"
    reason = f"<Reason><code>999</code><text>{text}</text></Reason>"
    return Answer(
        status, f'<Acknowledgement_MarketDocument xmlns="{namespace}">{reason}</Acknowledgement_MarketDocument>'
    )


class Services:
    def __init__(self, now=None):
        self.now = now  # the services' own time; None is the real time
        self.load_mw, self.weather = true_load_mw, true_weather
        self.forecast_mw = lambda start: true_load_mw(start) + 50
        self.forecast_hour = 10  # when tomorrow's forecast appears, in UTC
        self.lag = timedelta(0)  # of load and of the weather archive
        self.eia_page_rows = 5000
        self.entsoe_minutes = 60
        self.entsoe_longest = pd.DateOffset(months=1)
        self.open_meteo_calls, self.open_meteo_quota = 0.0, 10_000  # without a key
        self.files = {}  # by path: a body, or an Answer
        self.sends_etags = True
        self.requests = []
        self.outage = None  # an Answer to every request
        self.stopped = threading.Event()
        self._script = deque()
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.services = self
        self.url = f"http://127.0.0.1:{self._server.server_port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.005,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.stopped.set()
        self._server.shutdown()
        self._server.server_close()

    def settings(self, feed_type, **more):
        path, required = _FEEDS[feed_type]
        return {"type": feed_type, "url": self.url + path} | required | more

    def fail_next(self, answer, times=1, after=0):
        """Give this answer to the coming requests, once `after` of them have been served."""
        self._script.extend([None] * after + [answer] * times)

    def drip(self, first=b""):
        """A body that never ends."""
        yield first
        while not self.stopped.wait(0.01):
            yield b"x"

    def answer(self, request):
        self.requests.append(request)
        if scripted := self.outage or (self._script and self._script.popleft()):
            return scripted
        now = self.now or datetime.now(UTC)
        match next((name for name, (path, _) in _FEEDS.items() if path == request.path), None):
            case None:
                return self._file(request)
            case "eia":
                return self._eia(request.query, now)
            case "entsoe":
                return self._entsoe(request.query, now)
            case feed_type:
                return self._open_meteo(request.query, now, feed_type)

    def _file(self, request):
        body = self.files.get(request.path, Answer(404, "Not Found"))
        if isinstance(body, Answer):
            return body
        if not self.sends_etags:
            return Answer(200, body)
        etag = f'"{hashlib.sha1(repr(body).encode()).hexdigest()}"'
        return Answer(304) if request.headers["If-None-Match"] == etag else Answer(200, body, {"ETag": etag})

    def _is_published(self, end, now, is_forecast):
        if not is_forecast:
            return end <= now - self.lag
        return (end - timedelta(minutes=1)).date() <= now.date() + timedelta(now.hour >= self.forecast_hour)

    def _eia(self, query, now):
        if query.get("api_key") != KEY:
            message = f"An invalid api_key was supplied: {query.get('api_key')}"
            return Answer(403, {"error": {"code": "API_KEY_INVALID", "message": message}})
        if query.get("frequency") != "hourly" or int(query.get("length", 0)) > 5000:
            return Answer(400, {"error": "Invalid frequency or length.", "code": 400})
        first, last = (_parse(query[name], "%Y-%m-%dT%H") for name in ("start", "end"))
        rows = []
        for end in _steps(first, last) if query.get("facets[respondent][]") == RESPONDENT else ():
            for kind in [query["facets[type][]"]] if "facets[type][]" in query else ["D", "DF"]:
                if self._is_published(end, now, kind == "DF"):
                    value = (self.forecast_mw if kind == "DF" else self.load_mw)(end - HOUR)
                    row = {"period": f"{end:%Y-%m-%dT%H}", "respondent": RESPONDENT, "respondent-name": "PJM, LLC"}
                    row |= {"type": kind, "type-name": "Demand", "value-units": "megawatthours"}
                    rows.append(row | ({"value": None if value is None else str(value)} if "data[0]" in query else {}))
        if query.get("sort[0][direction]") != "asc":
            rows.reverse()
        page = rows[int(query.get("offset", 0)) :][: self.eia_page_rows]
        response = {"total": str(len(rows)), "dateFormat": 'YYYY-MM-DD"T"HH24', "frequency": "hourly", "data": page}
        if len(page) < len(rows):
            response["warnings"] = [{"warning": "incomplete return", "description": "Use offset to paginate."}]
        return Answer(200, {"response": response, "request": {"params": query}, "apiVersion": "2.1.9"})

    def _entsoe(self, query, now):
        if query.get("securityToken") != KEY:
            return Answer(401, "<html><body><h1>Unauthorized</h1></body></html>")
        first, stop = (_parse(query[name], "%Y%m%d%H%M") for name in ("periodStart", "periodEnd"))
        if first >= stop or query["documentType"] != "A65" or query["processType"] not in ("A16", "A01"):
            return acknowledgement("Invalid query attributes", 400)
        if stop > first + self.entsoe_longest:
            interval = f"time interval ({first:%FT%TZ} - {stop:%FT%TZ})"
            return acknowledgement(f"Provided {interval} is larger than maximum allowed period 'P1M'", 400)
        step = timedelta(minutes=self.entsoe_minutes)
        is_forecast = query["processType"] == "A01"
        readings = [
            (start, (self.forecast_mw if is_forecast else self.load_mw)(start))
            for start in _steps(first, stop, step)
            if self._is_published(start + step, now, is_forecast)
        ]
        runs = [list(run) for is_gap, run in groupby(readings, lambda reading: reading[1] is None) if not is_gap]
        if not runs or query["outBiddingZone_Domain"] != AREA:
            return acknowledgement("No matching data found for Data item ACTUAL_TOTAL_LOAD")
        return Answer(
            200,
            '<?xml version="1.0" encoding="UTF-8"?>\n'
            '<GL_MarketDocument xmlns="urn:iec62325.351:tc57wg16:451-6:generationloaddocument:3:0">'
            f"<type>A65</type><process.processType>{query['processType']}</process.processType>"
            f"<time_Period.timeInterval>{_interval(first, stop)}</time_Period.timeInterval>"
            f"{''.join(_time_series(run, step) for run in runs)}</GL_MarketDocument>",
        )

    def _open_meteo(self, query, now, feed_type):
        today, is_archive = now.date(), feed_type == "open-meteo-archive"
        if "start_date" in query and {"forecast_days", "past_days"} & set(query):
            return Answer(400, {"error": True, "reason": "'forecast_days' is mutually exclusive with 'start_date'"})
        first = date.fromisoformat(query.get("start_date", str(today - timedelta(int(query.get("past_days", 0))))))
        last = date.fromisoformat(query.get("end_date", str(today + timedelta(int(query.get("forecast_days", 7)) - 1))))
        lowest = today - timedelta(92) if feed_type == "open-meteo" else date(1940 if is_archive else 2016, 1, 1)
        highest = today + timedelta(0 if is_archive else 15)
        if not lowest <= first <= last <= highest:
            reason = f"Parameter 'start_date' is out of allowed range from {lowest} to {highest}"
            return Answer(400, {"error": True, "reason": reason})
        if "apikey" not in query:
            if self.open_meteo_calls >= self.open_meteo_quota:
                return Answer(429, {"error": True, "reason": "Daily API request limit exceeded."})
            fortnights = max(1, ((last - first).days + 1) / 14)
            self.open_meteo_calls += max(1, fortnights * len(query["hourly"].split(",")) / 10)
        stamps = _steps(_parse(str(first), "%Y-%m-%d"), _parse(str(last + timedelta(1)), "%Y-%m-%d"))
        hourly, units = {"time": [f"{stamp:%Y-%m-%dT%H:%M}" for stamp in stamps]}, {"time": "iso8601"}
        for column in query["hourly"].split(","):
            variable, _, days = column.partition("_previous_day")
            shift = HOUR * (variable == "shortwave_radiation")
            units[column] = _UNITS[variable]
            hourly[column] = [
                None
                if is_archive and self.lag and stamp > now - self.lag
                else self.weather(variable, stamp - shift, int(days or 0))
                for stamp in stamps
            ]
        place = {name: float(query[name]) for name in _PLACE}
        zone = {"utc_offset_seconds": 0, "timezone": "GMT", "timezone_abbreviation": "GMT"}
        return Answer(200, place | zone | {"generationtime_ms": 0.1, "hourly_units": units, "hourly": hourly})


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        parts = urlsplit(self.path)
        answer = self.server.services.answer(Request(parts.path, dict(parse_qsl(parts.query)), self.headers, self.path))
        body = json.dumps(answer.body) if isinstance(answer.body, dict) else answer.body
        body = body.encode() if isinstance(body, str) else body
        length = {"Content-Length": len(body)} if isinstance(body, bytes) else {}
        with contextlib.suppress(ConnectionError):  # the client may hang up
            if answer.status:
                self.send_response(answer.status)
                for name, value in (length | answer.headers).items():
                    self.send_header(name, str(value))
                self.end_headers()
            for piece in [body] if length else body:
                self.wfile.write(piece)

    def log_message(self, *_):
        pass


def _parse(text, layout):
    return datetime.strptime(text, layout).replace(tzinfo=UTC)


def _steps(first, stop, step=HOUR):
    return [first + index * step for index in range((stop - first) // step)]


def _interval(first, stop):
    return f"<start>{first:%Y-%m-%dT%H:%MZ}</start><end>{stop:%Y-%m-%dT%H:%MZ}</end>"


def _time_series(readings, step):
    """As curve A03, which leaves out a value that repeats the one before it. Position 1000 is written 1,000."""
    points = "".join(
        f"<Point><position>{index + 1:,}</position><quantity>{value}</quantity></Point>"
        for index, (_, value) in enumerate(readings)
        if index == 0 or value != readings[index - 1][1]
    )
    return (
        "<TimeSeries><businessType>A04</businessType>"
        f'<outBiddingZone_Domain.mRID codingScheme="A01">{AREA}</outBiddingZone_Domain.mRID>'
        "<quantity_Measure_Unit.name>MAW</quantity_Measure_Unit.name><curveType>A03</curveType>"
        f"<Period><timeInterval>{_interval(readings[0][0], readings[-1][0] + step)}</timeInterval>"
        f"<resolution>PT{step.seconds // 60}M</resolution>{points}</Period></TimeSeries>"
    )
