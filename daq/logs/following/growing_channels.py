"""Reads the channels of a table that grows, and notices when more rows change how it must be read."""

from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path

from daq.errors import InputError
from daq.events.samples import Block
from daq.files.setup import Setup
from daq.logs.columns.channels import Channels, Findings, Tally
from daq.logs.following.growth import NotYet, so_far
from daq.logs.following.running_findings import RunningFindings
from daq.logs.formats.table import Table
from daq.logs.options import Options

TRIED_COLUMNS = 100


@dataclass(frozen=True)
class Stretch:
    """Rows of the table as blocks. They are read from the table's spool each time, and not from the log."""

    channels: Channels
    start: Tally
    stop: int

    def __iter__(self) -> Iterator[Block]:
        return self.channels.blocks(deepcopy(self.start), self.stop)


class Pass:
    """One pass through the table, under one choice of roles."""

    def __init__(self, channels: Channels, zero: bool) -> None:
        self.channels, self.tally = channels, channels.tally()
        self._running = RunningFindings(channels.named, zero)
        self.found: Findings | None = None

    def advance(self, stop: int) -> Stretch | None:
        start = deepcopy(self.tally)
        for block in self.channels.blocks(self.tally, stop):
            self._running.add(block)
        if self.tally.rows == start.rows:
            return None
        self.found = self._running.judge(self.tally)
        return Stretch(self.channels, start, stop)


@dataclass(frozen=True)
class Start:
    setup: Setup
    blocks: Stretch
    account: list[str]


def _choice(channels: Channels) -> object:
    return channels.roles.found, channels.roles.units, channels.rest, channels.pace, channels.repairs


class GrowingChannels:
    def __init__(self, table: Table, options: Options, path: Path) -> None:
        self.table, self._options, self._path = table, options, path
        self._habits: object = None
        self._pass: Pass | None = None
        self._fault, self._curable = "", False
        self._told: Findings | None = None

    def update(self, settled: bool) -> Start | Stretch | None:
        """All the rows, if they must be read in a new way; else the new ones, if there are any.

        A fault is only a reason to wait until the table's columns are `settled`.
        """
        varying = self.table.varying()
        # New rows may call for other roles or repairs. A fault takes long to try, and goes by the habits.
        if (habits := (varying, self.table.paces(), self._pass and self.table.rows)) != self._habits:
            self._habits = habits
            self._choose(varying)
        if self._pass is None:
            raise self._refusal(self._fault, self._curable or not settled)
        channels, tally = self._pass.channels, self._pass.tally
        new, found = self._pass.advance(self.table.rows), self._pass.found
        if tally.timeline.parts == 1 and (self._options.part or 1) > 1:
            raise NotYet(f"{self._path}: test {self._options.part} has not begun yet.")
        try:
            channels.check_clock()
            channels.check(tally)
            if found is None or found == self._told:
                return new
            account = channels.account(found, tally)
            setup = channels.setup(found, account)
        except InputError as error:
            unchosen = tally.timeline.parts > 1 and not self._options.part
            raise self._refusal(str(error), not (settled and (tally.rows or unchosen))) from None
        self._told = found
        return Start(setup, Stretch(channels, channels.tally(), self.table.rows), account)

    def account(self) -> list[str]:
        return self._pass.channels.account(self._told, self._pass.tally) if self._pass and self._told else []

    def _refusal(self, message: str, curable: bool) -> Exception:
        self._told = None
        return NotYet(so_far(message)) if curable else InputError(message)

    def _choose(self, varying: list[bool]) -> None:
        """A column that has stood still so far may get a role, or become a channel, when it moves."""
        try:
            channels = Channels(self.table, varying, self._options, self._path)
        except InputError as error:
            still = [at for at, varies in enumerate(varying) if not varies][:TRIED_COLUMNS]
            self._pass, self._fault = None, str(error)
            self._curable = any(self._works([*varying[:at], True, *varying[at + 1 :]]) for at in still)
            return
        if self._pass is None or _choice(channels) != _choice(self._pass.channels):
            self._pass, self._told = Pass(channels, bool(channels.options.zero)), None

    def _works(self, varying: list[bool]) -> bool:
        try:
            Channels(self.table, varying, self._options, self._path)
        except InputError:
            return False
        return True
