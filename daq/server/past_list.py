"""Keeps the list of past tests filled, and asks it questions, all away from the event loop."""

import asyncio
import logging
import threading
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TypeVar

from daq.errors import InputError
from daq.laboratory import examples
from daq.laboratory.folder import DataFolder
from daq.laboratory.listing import Listing
from daq.laboratory.register import Earlier
from daq.laboratory.rereading import reading_in
from daq.laboratory.summary import summarise, unreadable
from daq.server.tasks import in_thread, watched
from daq.server.workers import Lane, Workers

T = TypeVar("T")
FRESH = 3.0  # s for which a look at every file holds, unless the folder shows a change
FIRST_LOOK = 1.0  # s that the start waits for
log = logging.getLogger(__name__)


class PastList:
    def __init__(self, folder: DataFolder, workers: Workers, running: Callable[[], Path | None]) -> None:
        self._folder, self._workers, self._running = folder, workers, running
        self._listing = Listing(folder)
        self._turn = asyncio.Lock()  # so that a folder that hangs takes up one thread
        self._in_use = threading.Lock()  # a thread outlives a request that is cancelled
        self._looked = time.perf_counter()
        self._beginning: asyncio.Task[None] | None = None
        self._filling: asyncio.Task[None] | None = None
        self._rereading: asyncio.Task[None] | None = None

    async def start(self) -> None:
        """The first page finds the list ready, unless the folder is slow."""
        self._beginning = watched(self._begin())
        await asyncio.wait([watched(self.ask(Listing.series))], timeout=FIRST_LOOK)

    async def _begin(self) -> None:
        if await in_thread(partial(examples.is_new, self._folder)):
            await self._workers.run(Lane.BACKGROUND, partial(examples.add_examples, self._folder), "examples")
        await self.ask(lambda listing: None)
        await in_thread(self._folder.tidy)

    async def _with_listing(self, question: Callable[[Listing], T]) -> T:
        def alone() -> T:
            with self._in_use:
                return question(self._listing)

        async with self._turn:
            return await in_thread(alone)

    async def ask(self, question: Callable[[Listing], T]) -> T:
        """At once, of the list as far as it has been filled."""
        running = self._running()

        def after_a_glance(listing: Listing) -> tuple[T, bool]:
            listing.glance(running)
            return question(listing), bool(listing.unread())

        answer, unread = await self._with_listing(after_a_glance)
        if unread or time.perf_counter() > self._looked + FRESH:
            self._keep_filling()
        return answer

    async def ask_when_filled(self, question: Callable[[Listing], T], patience: float | None = None) -> T:
        """Of the files as they are now. After `patience` seconds, of as many as have been read."""
        if patience is None and self._beginning:
            await asyncio.wait([self._beginning])
        await self._look()
        deadline = patience and time.perf_counter() + patience
        while await self._with_listing(lambda listing: bool(listing.unread())):
            filling = self._keep_filling()
            if not (await asyncio.wait([filling], timeout=deadline and deadline - time.perf_counter()))[0]:
                break
            filling.result()
        return await self._with_listing(question)

    async def as_they_were(self, wanted: Sequence[tuple[str, int]], patience: float) -> Earlier:
        """Recordings at an earlier size. Those that take longer are left out, and are read meanwhile."""

        def at_hand(listing: Listing) -> Earlier:
            return {one: reading_in(summary) for one in wanted if (summary := listing.earlier(*one))}

        found = await self._with_listing(at_hand)
        if not (missing := [one for one in wanted if one not in found]):
            return found
        if self._rereading is None or self._rereading.done():
            self._rereading = watched(self._reread(missing))
        await asyncio.wait([self._rereading], timeout=patience)
        return await self._with_listing(at_hand)

    async def _reread(self, wanted: Sequence[tuple[str, int]]) -> None:
        for name, size in wanted:
            try:
                path = await in_thread(partial(self._folder.recording, name))
                call = partial(summarise, path, size=size)
                summary = await self._workers.run(Lane.BACKGROUND, call, "register")
            except (OSError, RuntimeError, InputError) as error:
                log.warning("%s cannot be read as it was at its report: %s", name, error)
                summary = unreadable(f"{error}.")
            await self._with_listing(partial(Listing.put_earlier, name=name, size=size, summary=summary))

    async def _look(self) -> None:
        self._looked, running = time.perf_counter(), self._running()
        await self._with_listing(lambda listing: listing.look(running))

    def _keep_filling(self) -> "asyncio.Task[None]":
        if self._filling is None or self._filling.done():
            self._filling = watched(self._fill())
        return self._filling

    async def _fill(self) -> None:
        if time.perf_counter() > self._looked + FRESH:
            await self._look()
        while await self._with_listing(lambda listing: bool(listing.unread())):
            if not (due := await self._with_listing(Listing.next_to_read)):
                continue
            row, content = due
            try:
                read = row, content, await self._workers.run(Lane.BACKGROUND, partial(summarise, row.path))
            except (OSError, RuntimeError) as error:
                log.warning("%s cannot be listed: %s", row.path.name, error)
                await self._with_listing(partial(Listing.put, read=[(row, None, unreadable(f"{error}."))]))
            else:
                await self._with_listing(partial(Listing.put, read=[read]))

    async def close(self) -> None:
        if tasks := [task for task in (self._beginning, self._filling, self._rereading) if task]:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)
