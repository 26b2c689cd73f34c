"""Live progress in the terminal, and typed commands for a test that has no dashboard."""

import asyncio
import contextlib
import logging
import os
import threading
from typing import Self

from pydantic import ValidationError
from rich.console import Console
from rich.live import Live
from rich.text import Text

from daq.cli.app import printable, say
from daq.cli.plain_text import figure
from daq.errors import Refused
from daq.events.commands import Command
from daq.events.states import State
from daq.json_values import Json
from daq.results.instruction import Tone, instruction
from daq.results.narration import story
from daq.server.shown.followed import FollowedTest
from daq.server.shown.live import LiveTest
from daq.server.shown.open_test import OpenTest

HELP = (
    "Type: zero, jog 1 mm, start, hold, resume, unload, microscope 0.21 mm, mount crack2, "
    "press crack1, invert crack1, use crack2, note TEXT or finish. "
    "Enter alone, or stop, stops the ram. End a line with ! to confirm it."
)
HELP_MANUAL = (
    "Type: zero, start, hold, resume, unload, microscope 0.21 mm, mount crack2, note TEXT or finish. "
    "End a line with ! to confirm it. Nothing typed here stops the frame."
)
HELP_FOLLOWING = (
    "Type: microscope 0.21 mm, note TEXT or finish; with a method also mount crack2, resume and next."
)

log = logging.getLogger(__name__)


def parse(line: str) -> Command:
    name, _, rest = line.strip().removesuffix("!").strip().partition(" ")
    fields: dict[str, object] = {"command": name.lower() or "stop", "confirmed": line.strip().endswith("!")}
    if name in ("note", "stop", "untouched"):
        fields["text"] = rest or None
    elif rest:
        channel, _, value = rest.partition(" ") if rest[0].isalpha() else (None, "", rest)
        fields |= {"channel": channel, "value": value or None}
    return Command.model_validate(fields)


class Terminal:
    def __init__(self, live: OpenTest, takes_commands: bool) -> None:
        self._live = live
        self._said: set[tuple[object, ...]] = set()
        self._instructed: object = None
        self._asked: list[str] = []
        console = Console(stderr=True)
        self._line = (
            Live(console=console, auto_refresh=False, transient=True)
            if console.is_terminal and not takes_commands
            else None
        )
        self._interactive = takes_commands
        self._followed = isinstance(live, FollowedTest)
        self._manual = self._followed or live.evaluation.setup.manual
        self._help = HELP_FOLLOWING if self._followed else HELP_MANUAL if self._manual else HELP
        if takes_commands:
            say(self._help)
            threading.Thread(target=self._listen, args=(asyncio.get_running_loop(),), daemon=True).start()

    def _listen(self, loop: asyncio.AbstractEventLoop) -> None:
        pending = b""
        try:
            with contextlib.suppress(OSError, RuntimeError):
                while data := os.read(0, 4096):
                    *lines, pending = (pending + data).split(b"\n")
                    for line in lines:
                        asyncio.run_coroutine_threadsafe(self._obey(line.decode(errors="replace")), loop)
        except Exception:
            log.exception("The terminal's input cannot be read")
        with contextlib.suppress(RuntimeError):
            loop.call_soon_threadsafe(self._tell_control, {"end": "the terminal's input was closed"})

    def _tell_control(self, message: Json) -> None:
        if isinstance(self._live, LiveTest):
            self._live.process.send(message)

    async def _obey(self, line: str) -> None:
        if self._manual and not line.strip():
            return
        try:
            reply = await self._live.command(parse(line), "the terminal")
            if reply.message:
                say(reply.message + " If so, type it again with ! at the end." * reply.questioned)
        except ValidationError:
            say(self._help)
        except Refused as refusal:
            say(str(refusal))
        except Exception:  # it may have been a stop
            log.exception("A typed command has failed")
            stop = {"command": "stop", "text": "a typed command has failed"}
            self._tell_control({"id": -1, "command": stop, "by": "kbdaq"})

    def update(self) -> None:
        progress = self._live.evaluation.analyzer.progress
        for key, event in story(self._live.evaluation).items():
            if key not in self._said:
                self._said.add(key)
                say(f"{event['time_s']:8.1f} s  {event['text']}")
        asked = (
            [*map(str, progress.pending), "resume once all hands are clear"]
            if progress.state is State.WAITING
            else []
        )
        if self._interactive and asked and asked != self._asked:
            say(f"To do: {', '.join(asked)}.")
        self._asked = asked
        if self._manual:
            self._instruct()
        if self._line:
            s = self._live.dashboard.state()
            line = (
                f"{s['step'] or s['state']}  {s['time_s']:.0f} s  load {figure(s['load_kN'], 2, 'kN')}  "
                f"width {figure(s['width_mm'], 3, 'mm')}  k_b {figure(s['kb_now'], 2)}"
            )
            with contextlib.suppress(OSError):
                self._line.update(Text(printable(line)), refresh=True)

    def _instruct(self) -> None:
        live = self._live
        late = isinstance(live, FollowedTest) and live.late and not live.over
        said = instruction(live.evaluation.analyzer, late)
        if (said.headline, said.tone, said.pace, late) != self._instructed:
            self._instructed = (said.headline, said.tone, said.pace, late)
            say(str(said), bell=self._interactive and said.tone in (Tone.STOP, Tone.ALARM))
        if isinstance(live, FollowedTest):
            news = [live.waiting] if live.age is None else []
            news += [
                f"The log was replaced. Its earlier rows are kept in {path}."
                for path in live.follower.set_aside
            ]
            for line in filter(None, news):
                if (0.0, line) not in self._said:
                    self._said.add((0.0, line))
                    say(line)

    def __enter__(self) -> Self:
        if self._line:
            self._line.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._line:
            with contextlib.suppress(OSError):
                self._line.stop()
