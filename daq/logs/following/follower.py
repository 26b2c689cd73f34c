"""Follows a growing log into a recording. It has no clock, and is used from one thread at a time.

The recording is written as the rows come, so that a crash loses no note or reading. At the end it is made
again from the ordinary import of the finished file, so that the result is that of `kbdaq analyze`.
"""

import contextlib
import itertools
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from daq.analysis.evaluation import Evaluation
from daq.errors import InputError, Refused
from daq.events.commands import Command, Reply
from daq.events.event import Closed, Entry, GaugeMounted, MicroscopeRead
from daq.events.samples import Block
from daq.files.method import Method
from daq.files.setup import Column, Setup
from daq.logs.following.followed_recording import CANNOT_STOP, PIECE, Given, Take, with_method
from daq.logs.following.growing import Begun, GrowingLog, Rows, Waiting, Why
from daq.logs.opening import Opened, open_any
from daq.logs.options import Options
from daq.procedure.plan import plan


class Follower:
    def __init__(
        self, log: Path, options: Options, method: Method | None, out: Path, unattended: bool
    ) -> None:
        if method:
            if options.specimen is None:
                raise InputError("--method: its loads depend on the beam. Add --specimen.")
            plan(options.specimen, method)
        if out.exists():
            raise InputError(
                f"{out}: exists already, and a recording is never overwritten. Choose another --out."
            )
        if out.resolve() == log.resolve():
            raise InputError(f"{out}: is the file that is being followed. Choose another --out.")
        self.log, self.out = log, out
        self.account: list[str] = []  # how the file is read
        self.set_aside: list[Path] = []  # the recordings of files that were replaced
        self._options, self._method, self._unattended = options, method, unattended
        self._growing = GrowingLog(log, options)
        self._given: list[Given] = []
        self._take: Take | None = None
        empty = Setup((Column("load", "force"),), 1.0, options.specimen, origin={"log": log.name})
        self.evaluation = Evaluation(empty)

    def poll(self) -> Waiting | Rows | Begun:
        """Reads the file. It changes nothing that a page shows, so it may run in another thread."""
        return self._growing.poll()

    def take_in(self, news: Rows | Begun) -> Iterator[None]:
        """A piece at each turn, so that a long backlog does not hold the caller up."""
        if isinstance(news, Begun):
            self._begin(news)
        assert self._take
        size = PIECE // 10 if self._method else PIECE  # a method goes frame by frame
        for block in news.blocks:
            for at in range(0, len(block), size):
                self._take.add(block[at : at + size])
                yield
        self.account = self._growing.account() or self.account

    def _begin(self, news: Begun) -> None:
        if self._take:
            self._take.close()
            if news.why is Why.REPLACED:
                names = (self.out.with_stem(f"{self.out.stem}-replaced-{n}") for n in itertools.count(1))
                self.set_aside.append(self.out.rename(next(name for name in names if not name.exists())))
                self._given = []
            else:
                self.out.unlink()
        setup = with_method(news.setup, self._method, self._method.mounted_later if self._method else ())
        self._take = Take(setup, self.out, self._given, self._unattended)
        self.evaluation, self.account = self._take.evaluation, news.account

    def command(self, command: Command, by: str) -> Reply:
        if self._take is None:
            raise Refused(CANNOT_STOP if command.command == "stop" else "The log has no rows yet.")
        reply = self._take.command(command, by)
        if reply.ok:
            self._given.append(Given(self.evaluation.analyzer.time, command, by))
        return reply

    def close(self, by: str) -> None:
        """The recording is then whole, as far as the rows came."""
        if self._take:
            self._take.close(by)

    def conclude(self, by: str) -> None:
        """After `close`. If the finished file cannot be read, this raises and leaves the recording."""
        opened, given = self._import()
        mounted = {event.channel for event in self.evaluation.of_type(GaugeMounted)}
        setup = with_method(opened.setup, self._method, {*mounted, *opened.setup.mounted_later})
        scratch = self.out.with_name(f".{self.out.name}.part")
        scratch.unlink(missing_ok=True)
        take = Take(replace(setup, run=self.evaluation.setup.run), scratch, given, self._unattended)
        try:
            for entry in self._entries(opened, mounted):
                take.add(entry)
            take.close(by)
        except BaseException:
            with contextlib.suppress(Exception):
                take.close(by)
            scratch.unlink(missing_ok=True)
            raise
        scratch.replace(self.out)
        take.evaluation.analyzer.finish()
        self.evaluation, self.account = take.evaluation, opened.account

    def _import(self) -> tuple[Opened, list[Given]]:
        """With no method, a microscope reading goes to the hold that the import finds."""
        readings = [event for event in self.evaluation.of_type(MicroscopeRead) if event.gauge == "crack1"]
        if readings and not self._method:
            with contextlib.suppress(InputError):
                others = [
                    g
                    for g in self._given
                    if g.command.command != "microscope" or g.command.channel not in (None, "crack1")
                ]
                return open_any(self.log, replace(self._options, microscope=readings[-1].width)), others
        return self._growing.finished(), self._given

    def _entries(self, opened: Opened, mounted: set[str]) -> Iterator[Entry]:
        """A method's steps and the operator's readings stand in place of what the import guesses."""
        read = {event.gauge for event in self.evaluation.of_type(MicroscopeRead)}
        for entry in opened.entries():
            match entry:
                case Closed():
                    pass
                case MicroscopeRead() if not (self._method and entry.gauge in read):
                    yield replace(entry, at_notch=self.evaluation.analyzer.at_notch)
                case GaugeMounted() if entry.channel not in mounted:
                    yield entry
                case _ if isinstance(entry, Block) or not self._method:
                    yield entry
