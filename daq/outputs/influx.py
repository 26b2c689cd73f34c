"""Writes to InfluxDB's v2 endpoint. A point that is sent again replaces itself."""

import json
import os
import re
import time
from collections import deque
from collections.abc import Iterator
from urllib.parse import parse_qs

from influxdb_client.client.influxdb_client import InfluxDBClient
from influxdb_client.client.write_api import SYNCHRONOUS
from influxdb_client.rest import ApiException
from urllib3.exceptions import HTTPError

from daq.errors import InputError
from daq.files.setup import Setup
from daq.json_values import Json
from daq.outputs.outbox import Item
from daq.outputs.output import POLL, Output, parse_url

BATCH, SMALLEST_BATCH = 5000, 500  # lines that a request starts with
UNSAFE_FOR = 15.0  # s in which a server that dies may forget what it has acknowledged
UNSAFE_BATCHES = 200
BUSY_WAIT, LONGEST_BUSY_WAIT = 5.0, 3600.0  # s: if a busy server names no time, and the most it may name


def _name(text: str) -> str:
    if re.search(r"[\\\x00-\x1f]", text):
        raise InputError(
            f"InfluxDB cannot hold the name {text!r}, which has a line break or a backslash. Rename it."
        )
    return re.sub(r"[ ,=]", r"\\\g<0>", text)


def _fields(values: Json) -> str:
    def literal(value: str | float) -> str:
        if isinstance(value, str):
            return '"' + re.sub(r'["\\]', r"\\\g<0>", value) + '"'
        return repr(float(value))

    return ",".join(f"{_name(key)}={literal(value)}" for key, value in values.items() if value is not None)


def lines(item: Item, station: str) -> Iterator[str]:
    body = item.body
    tags = (
        f"run={_name(body['run'])},specimen={_name(body['specimen'] or 'unknown')},station={_name(station)}"
    )

    def stamp(seconds: float) -> int:
        return (round(item.began * 1e3) * 1000 + round(seconds * 1e6)) * 1000

    if item.topic == "samples":
        columns = {name: column for name, column in body.items() if isinstance(column, list)}
        for row in zip(*columns.values(), strict=True):
            yield f"samples,{tags} {_fields(dict(zip(columns, row, strict=True)))} {stamp(row[0])}"
    elif item.topic == "event":
        fields = _fields({"time_s": body["time_s"], "data": json.dumps(body["data"])})
        yield f"event,id={body['id']},kind={body['kind']},{tags} {fields} {stamp(body['time_s'])}"
    elif result := item.result:
        numbers = {
            "kb": result.kb.value if result.kb else None,
            "peak_kN": result.peak.load_kN if result.peak else None,
            "samples": result.samples,
            "outcome": result.outcome,
        }
        flags = ",".join(result.main_flags)
        yield f"result,{tags} {_fields(numbers | {'flags': flags})} {stamp(0)}"


class Influx(Output):
    name = "InfluxDB"
    link_errors = (ApiException, HTTPError)

    def __init__(self, url: str, station: str, rate: float) -> None:
        super().__init__(url, station, rate)
        parts = parse_url("--influx", url, ("http", "https"), "http://HOST:8086?org=lab&bucket=kbdaq")
        query = parse_qs(parts.query)
        self._base = f"{parts.scheme}://{parts.netloc}{parts.path.rstrip('/')}"
        self._org, self._bucket = query.get("org", ["kbdaq"])[0], query.get("bucket", ["kbdaq"])[0]
        self._recent: deque[tuple[float, list[str]]] = deque(maxlen=UNSAFE_BATCHES)
        self._pending: list[str] = []  # lines that the server has yet to answer for
        self._taken = 0  # the items of `unsent` that they were made from
        self._batch = BATCH
        _name(station)

    def accept(self, setup: Setup) -> None:
        for text in (
            setup.specimen.id if setup.specimen else "",
            *(column.label for column in setup.columns),
        ):
            _name(text)

    def _client(self) -> InfluxDBClient:
        return InfluxDBClient(
            self._base, os.environ.get("KBDAQ_INFLUX_TOKEN", ""), org=self._org, timeout=3000, retries=False
        )

    def probe(self) -> None:
        """A real write, since a server that answers may still refuse the token or the bucket."""
        with self._client() as client:
            client.write_api(SYNCHRONOUS).write(
                self._bucket, record=f"station,station={_name(self.station)} online=1"
            )

    def connected(self) -> None:
        super().connected()
        self._show_connected()

    def _show_connected(self) -> None:
        self.state = f"connected, but {self.rejected}" if self.rejected else "connected"

    def serve(self) -> None:
        with self._client() as client:
            probed = False
            while not self.stopping.is_set():
                try:
                    if not probed:
                        self.probe()
                        self._show_connected()
                        probed = True
                    self._send_more(client)
                except Exception as error:
                    self._recover(error)

    def _send_more(self, client: InfluxDBClient) -> None:
        outbox = self.outbox
        if not self._taken:
            outbox.fill()
            while self._taken < len(outbox.unsent) and len(self._pending) < BATCH:
                self._pending += list(lines(outbox.unsent[self._taken], self.station))
                self._taken += 1
        count, size = len(self._pending), self._batch
        while self._pending and not self.stopping.is_set():
            batch = self._pending[:size]
            if self._write(client, batch):
                del self._pending[:size]
                size = min(2 * size, self._batch)
                self.connected()
            else:
                size = (len(batch) + 1) // 2
        while self._taken and not self._pending:
            outbox.unsent.popleft()
            self._taken -= 1
        if count < 100:
            self.stopping.wait(POLL)

    def _write(self, client: InfluxDBClient, batch: list[str]) -> bool:
        """Whether the batch is done with. If not, the server took none of it, and may take a part."""
        try:
            client.write_api(SYNCHRONOUS).write(self._bucket, record="\n".join(batch))
        except ApiException as error:
            if error.status not in (400, 413, 422):
                raise
            # It has kept what it could, and would reject the rest again. InfluxDB 1 and 3 say so with 400.
            partial = error.status == 422 or "partial write" in str(error.body)
            if not partial and len(batch) > 1:
                if error.status == 413:
                    self._batch = max(SMALLEST_BATCH, min(self._batch, (len(batch) + 1) // 2))
                return False
            cure = "the bucket's retention period and field types" if partial else "the server's log"
            self.rejected = f"it rejected points with status {error.status}: check {cure}"
            if not partial:
                return True
        self._remember(batch)
        return True

    def _remember(self, batch: list[str]) -> None:
        """To send again after an outage."""
        now = time.perf_counter()
        self._recent.append((now, batch))
        while self._recent[0][0] < now - UNSAFE_FOR:
            self._recent.popleft()

    def _recover(self, error: Exception) -> None:
        """Waits out a busy server, and raises anything else."""
        status, asked = (error.status, error.retry_after) if isinstance(error, ApiException) else (None, None)
        if not status or status >= 500:  # a server that only refuses has forgotten nothing
            self._pending[:0] = [line for _, batch in self._recent for line in batch]
            self._recent.clear()
        seconds = float(asked) if asked and re.fullmatch(r"[0-9]+", asked) else None
        if status == 429 or (status == 503 and seconds):
            self.state = self.explain(error)
            self.stopping.wait(min(seconds or BUSY_WAIT, LONGEST_BUSY_WAIT))
        if status != 429:
            raise error

    def explain(self, error: Exception) -> str:
        if not isinstance(error, ApiException) or not error.status:
            return "not reachable"
        if error.status == 429:
            return "over the server's rate limit, and waiting"
        cure = {401: "KBDAQ_INFLUX_TOKEN", 403: "KBDAQ_INFLUX_TOKEN", 404: "the org and the bucket"}.get(
            error.status, "the server's log"
        )
        return f"refused with status {error.status}: check {cure}"
