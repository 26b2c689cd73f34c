"""Publishes a station to an MQTT broker, and hears the other stations. Nothing is ever commanded here."""

import asyncio
import json
import logging
import os
import re
import ssl
import time

import aiomqtt

from daq import operating_system
from daq.errors import InputError
from daq.json_values import Json
from daq.outputs.output import POLL, Output, parse_url
from daq.outputs.overview import Overview

STATE_EVERY = 1.0  # s
_QUIET = logging.Logger("kbdaq.mqtt", logging.CRITICAL)


class Mqtt(Output):
    name = "MQTT"
    link_errors = (aiomqtt.MqttError,)

    def __init__(self, url: str, station: str, rate: float) -> None:
        super().__init__(url, station, rate)
        self._parts = parse_url("--mqtt", url, ("mqtt", "mqtts"), "mqtt://HOST:1883")
        if re.search(r"[/+#\x00-\x1f\x7f-\x9f]", station):
            raise InputError(
                f"The station's name {station!r} cannot be part of an MQTT topic. "
                "Give one without / + # with --station."
            )
        try:
            self._tls = (
                ssl.create_default_context(cafile=os.environ.get("KBDAQ_MQTT_CA"))
                if self._parts.scheme == "mqtts"
                else None
            )
        except OSError:
            raise InputError(
                "KBDAQ_MQTT_CA: not a readable certificate file. "
                "Give the path of the broker's CA in PEM form."
            ) from None
        self.summary: Json | None = None
        self.overview: Overview | None = None

    def _client(self, will: aiomqtt.Will | None) -> aiomqtt.Client:
        # When a link drops, aiomqtt leaves callbacks for a closed socket and errors that nobody awaits.
        # The loop serves this link alone, and the drop also reaches us as an MqttError.
        asyncio.get_running_loop().set_exception_handler(lambda *_: None)
        return aiomqtt.Client(
            self._parts.hostname or "",
            self._parts.port or (8883 if self._tls else 1883),
            username=os.environ.get("KBDAQ_MQTT_USERNAME"),
            password=os.environ.get("KBDAQ_MQTT_PASSWORD"),
            tls_context=self._tls,
            will=will,
            keepalive=5,
            timeout=3,
            logger=_QUIET,
            max_queued_incoming_messages=1000,
        )

    def _topic(self, leaf: str) -> str:
        return f"kbdaq/{self.station}/{leaf}"

    async def _announce(self, client: aiomqtt.Client, online: bool) -> None:
        if self.summary:
            state = {"station": self.station, "online": online} | self.summary
            await client.publish(self._topic("state"), json.dumps(state), 1, retain=True)

    def probe(self) -> None:
        async def visit() -> None:
            async with self._client(None):
                pass

        operating_system.run(visit())

    def serve(self) -> None:
        operating_system.run(self._serve())

    async def _serve(self) -> None:
        gone = json.dumps({"station": self.station, "online": False, "state": "offline"})
        async with self._client(
            aiomqtt.Will(self._topic("state"), gone, 1, retain=True) if self.summary else None
        ) as client:
            self.connected()
            listening = asyncio.create_task(self._listen(client))
            try:
                await self._publish(client, listening)
            finally:
                listening.cancel()
                await asyncio.gather(listening, return_exceptions=True)

    async def _publish(self, client: aiomqtt.Client, listening: asyncio.Task[None]) -> None:
        due, outbox = 0.0, self.outbox
        while not self.stopping.is_set():
            if listening.done():
                listening.result()
            if time.perf_counter() > due:
                due = time.perf_counter() + STATE_EVERY
                await self._announce(client, True)
            outbox.fill()
            if outbox.unsent:
                await client.publish(
                    self._topic(outbox.unsent[0].topic), json.dumps(outbox.unsent[0].body), 1
                )
                outbox.unsent.popleft()
            else:
                await asyncio.sleep(POLL)
        await self._announce(client, False)

    async def _listen(self, client: aiomqtt.Client) -> None:
        if self.overview:
            await client.subscribe("kbdaq/+/state")
        async for message in client.messages:
            if self.overview:
                self.overview.hear(message.topic.value, bytes(message.payload))

    def explain(self, error: Exception) -> str:
        if isinstance(error, aiomqtt.MqttCodeError) and re.search(
            "authori|password", str(error), re.IGNORECASE
        ):
            return "refused: check KBDAQ_MQTT_USERNAME and KBDAQ_MQTT_PASSWORD"
        return (
            "the broker's certificate is not trusted: check KBDAQ_MQTT_CA"
            if "CERTIFICATE" in str(error)
            else "not reachable"
        )
