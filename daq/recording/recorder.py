"""Takes entries from the control loop without ever making it wait, and writes them within 20 ms."""

import logging
import shutil
import threading
from collections import deque
from collections.abc import Callable

from daq.events.event import Event
from daq.events.orders import Order
from daq.events.samples import Block
from daq.recording.writer import LARGE, Writer

FLUSH_EVERY = 0.015  # s
SYNC_EVERY = 1.0
MAX_BACKLOG = 512e6  # bytes
HUNG_WRITE = 2.0  # s
HUNG_SYNC = 10.0  # a sound disk that is busy may need seconds

log = logging.getLogger(__name__)


class _Rounds:
    """Shows another thread for how long a repeated job has not come round."""

    def __init__(self) -> None:
        self.count = 0
        self._seen, self._since = -1, 0.0

    def stuck_for(self, now: float) -> float:
        if self.count != self._seen:
            self._seen, self._since = self.count, now
        return now - self._since


class Recorder:
    def __init__(self, writer: Writer) -> None:
        self.error: str | None = None
        self.free_bytes = shutil.disk_usage(writer.path.parent).free
        self._writer, self.path = writer, writer.path
        self._writes, self._syncs = _Rounds(), _Rounds()
        self._queue: deque[Block | Event | tuple[float, Order]] = deque()
        self._queued = self._written = 0
        self._closing = threading.Event()
        # A sync can take seconds, and must not hold up the writes.
        self._threads = [
            threading.Thread(target=self._repeat, args=job, daemon=True)
            for job in ((self._drain, FLUSH_EVERY, self._writes), (self._sync, SYNC_EVERY, self._syncs))
        ]
        for thread in self._threads:
            thread.start()

    def add(self, entry: Block | Event | tuple[float, Order]) -> None:
        if self.error:
            return
        self._queue.append(entry)
        if isinstance(entry, Block):
            self._queued += entry.values.nbytes
            if self._queued - self._written > MAX_BACKLOG:
                self.error = "the disk is too slow for the recording"

    def hangs(self, now: float) -> bool:
        writing, syncing = self._writes.stuck_for(now), self._syncs.stuck_for(now)
        return self.error is None and (writing >= HUNG_WRITE or syncing >= HUNG_SYNC)

    def keeps_up(self, now: float) -> bool:
        return self._writes.stuck_for(now) < HUNG_WRITE / 4 and self._syncs.stuck_for(now) < HUNG_SYNC / 2

    def give_up(self, why: str) -> None:
        if not self.error:
            log.info("%s is given up: %s", self.path, why)
        self.error = self.error or why

    def _repeat(self, job: Callable[[], None], period: float, rounds: _Rounds) -> None:
        while not self._closing.wait(period) and self._attempt(job):
            rounds.count += 1

    def _attempt(self, job: Callable[[], None]) -> bool:
        try:
            job()
        except Exception as error:  # whatever it is, the test must learn that nothing is being recorded
            log.info("%s cannot be written", self.path, exc_info=True)
            self.error = self.error or f"the recording cannot be written: {getattr(error, 'strerror', error)}"
        return self.error is None

    def _drain(self) -> None:
        blocks: list[Block] = []
        orders: list[tuple[float, Order]] = []
        count = len(self._queue)
        for left in range(count, 0, -1):
            entry = self._queue.popleft()
            if isinstance(entry, Block):
                blocks.append(entry)
                self._written += entry.values.nbytes
            elif isinstance(entry, tuple):
                orders.append(entry)
            if blocks and (left == 1 or isinstance(entry, Event) or blocks[-1].values.nbytes > LARGE):
                self._writer.add(Block.join(blocks))
                blocks = []
            if isinstance(entry, Event):
                self._writer.add(entry)
        if orders:
            self._writer.add_orders(orders)
        if count:
            self._writer.flush()

    def _sync(self) -> None:
        self._writer.verify()
        self._writer.sync()
        self.free_bytes = shutil.disk_usage(self._writer.path.parent).free

    def close(self, patience: float | None = None) -> None:
        """`patience` is for how long the disk may take nothing."""
        self._closing.set()
        closing = threading.Thread(target=self._close, daemon=True)
        closing.start()
        left = None
        while closing.is_alive() and left != (left := len(self._queue)):
            closing.join(patience)
        if closing.is_alive():
            self.give_up("the recording's disk does not answer")

    def _close(self) -> None:
        for thread in self._threads:
            thread.join()
        whole = self.error is None and self._attempt(self._drain) and self._attempt(self._writer.verify)
        self._attempt(lambda: self._writer.close(whole))
