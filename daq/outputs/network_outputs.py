"""The outputs of one station. They run beside the test, and can neither delay nor change it."""

import asyncio
import logging
import time
from collections.abc import Callable
from pathlib import Path

from daq.files.rig import Outputs, Wiring
from daq.files.setup import Setup
from daq.json_values import Json
from daq.outputs.outbox import Source
from daq.outputs.output import Output
from daq.outputs.overview import Overview

LAST_CHANCE = 3.0  # s at the exit
SUMMARY = ("state", "reason", "specimen", "run", "step", "time_s", "load_kN", "stroke_mm", "width_mm")

log = logging.getLogger(__name__)


class NetworkOutputs:
    def __init__(
        self, station: str, mqtt: str | None, influx: str | None, rate: float, overview: bool = False
    ) -> None:
        self.station = station
        self.outputs: list[Output] = []
        self.overview = Overview() if overview and mqtt else None
        self._summarise: Callable[[Json], None] = lambda _: None
        self._status: list[Json] = []
        self._unknown = False  # the station's state
        self._watching: asyncio.Task[None] | None = None
        if mqtt:
            from daq.outputs.mqtt import Mqtt

            broker = Mqtt(mqtt, station, rate)
            broker.overview, self._summarise = (
                self.overview,
                lambda summary: setattr(broker, "summary", summary),
            )
            self.outputs.append(broker)
        if influx:
            from daq.outputs.influx import Influx

            self.outputs.append(Influx(influx, station, rate))

    @classmethod
    def of(
        cls,
        rig: Wiring | None,
        station: str | None,
        mqtt: str | None,
        influx: str | None,
        overview: bool = False,
        from_file: bool = True,
    ) -> "NetworkOutputs":
        """The command line's settings come before the rig file's."""
        given = rig.outputs if rig else Outputs()
        if from_file:
            mqtt, influx = mqtt or given.mqtt, influx or given.influx
        return cls(station or (rig.name if rig else "imported"), mqtt, influx, given.rate, overview)

    def start(self, state: Callable[[], Json] | None) -> None:
        """With no state, the outputs speak for no running station."""
        self._state = state
        self._look()
        for output in self.outputs:
            output.thread.start()
        self._watching = asyncio.create_task(self._watch()) if self.outputs else None

    def _look(self) -> None:
        if self._state and self.outputs:
            state = self._station_state(self._state)
            self._summarise(
                {key: state.get(key) for key in SUMMARY} | {"kb": (state.get("kb") or {}).get("value")}
            )
        self._status = [output.status() for output in self.outputs]

    def _station_state(self, ask: Callable[[], Json]) -> Json:
        """An old state must not be published as the present one."""
        try:
            state, self._unknown = ask(), False
        except Exception:
            if not self._unknown:
                log.exception("The station's state is not known")
            state, self._unknown = {"state": "unknown"}, True
        return state

    async def _watch(self) -> None:
        while True:
            self._look()
            await asyncio.sleep(0.5)

    def status(self) -> list[Json]:
        return self._status

    def accept(self, setup: Setup) -> None:
        for output in self.outputs:
            output.accept(setup)

    def follow(
        self,
        path: Path,
        growing: Callable[[], bool] = bool,
        rescued: Callable[[], Path | None] = lambda: None,
    ) -> None:
        for output in self.outputs:
            output.outbox.sources.append(Source(path, growing, rescued))

    def probe(self) -> list[Json]:
        for output in self.outputs:
            try:
                output.probe()
                output.connected()
            except Exception as error:
                output.state = output.explain(error)
        return [output.status() for output in self.outputs]

    async def close(self, patient: bool = False) -> list[str]:
        """Returns the outputs that are behind. A patient close waits for as long as they make headway."""
        if self._watching is None:
            return []
        self._watching.cancel()
        self._look()
        deadline, backlog = time.perf_counter() + LAST_CHANCE, None
        while time.perf_counter() < deadline and not all(output.outbox.idle for output in self.outputs):
            if patient and backlog != (backlog := sum(output.outbox.backlog for output in self.outputs)):
                deadline = time.perf_counter() + 2 * LAST_CHANCE
            await asyncio.sleep(0.05)
        for output in self.outputs:
            output.stopping.set()
        for output in self.outputs:
            await asyncio.to_thread(output.thread.join, 0.5)
        return [
            f"{output.name} ({output.words})"
            for output in self.outputs
            if output.rejected or output.outbox.given_up or not output.outbox.idle
        ]
