"""What both outputs share: a thread of their own, and a wait that grows while the server is away."""

import logging
import threading
from abc import ABC, abstractmethod
from urllib.parse import SplitResult, urlsplit

from daq.errors import InputError
from daq.files.rig import without_secret
from daq.files.setup import Setup
from daq.json_values import Json
from daq.outputs.outbox import Outbox

FIRST_WAIT, LONGEST_WAIT = 0.2, 5.0  # s
POLL = 0.1
NETWORK_ERRORS: tuple[type[Exception], ...] = (
    OSError,
    UnicodeError,
)  # the latter for an impossible host name
FAILED = "stopped by a program error, and trying again"

log = logging.getLogger(__name__)


def parse_url(option: str, url: str, schemes: tuple[str, ...], example: str) -> SplitResult:
    try:
        parts = urlsplit(without_secret(url))
        if parts.scheme in schemes and parts.hostname and parts.port != 0:
            return parts
    except InputError as error:
        raise InputError(f"{option}: {error}") from None
    except ValueError:
        pass
    raise InputError(f"{option}: not a usable address. Write it like {example}.")


class Output(ABC):
    name: str
    link_errors: tuple[type[Exception], ...]  # what its library raises when the server or the network fails

    def __init__(self, url: str, station: str, rate: float) -> None:
        self.url, self.station = url, station
        self.outbox = Outbox(rate)
        self.state = "connecting"
        self.rejected: str | None = None  # why the server lacks something for good
        self.stopping = threading.Event()
        self.thread = threading.Thread(target=self._run, name=self.name, daemon=True)
        self._wait = FIRST_WAIT

    @property
    def words(self) -> str:
        """The link's state, and what else keeps data from the server."""
        return "; ".join(filter(None, (self.state, self.outbox.unreadable, self.outbox.given_up)))

    def status(self) -> Json:
        words = self.words
        return {
            "name": self.name,
            "address": self.url,
            "ok": words == "connected",
            "state": words,
            "backlog_bytes": self.outbox.backlog,
        }

    def connected(self) -> None:
        self.state, self._wait = "connected", FIRST_WAIT

    def _run(self) -> None:
        logged = None
        while not self.stopping.is_set():
            try:
                self._try_serving()
            except Exception as error:
                self.state = str(error) if isinstance(error, InputError) else FAILED
                if logged != (logged := repr(error)):
                    log.info("%s has failed", self.name, exc_info=True)
            self.stopping.wait(self._wait)
            self._wait = min(2 * self._wait, LONGEST_WAIT)
        self.outbox.close()

    def _try_serving(self) -> None:
        try:
            self.serve()
        except NETWORK_ERRORS + self.link_errors as error:
            before, self.state = self.state, self.explain(error)
            if self.state != before:
                log.info("%s: %s (%s)", self.name, self.state, type(error).__name__)
        finally:
            self.outbox.measure()

    def accept(self, setup: Setup) -> None:  # noqa: B027 (most names suit most servers)
        """Raises InputError for a name that the server cannot hold."""

    @abstractmethod
    def probe(self) -> None:
        """Connects and leaves, or raises."""

    @abstractmethod
    def serve(self) -> None:
        """Sends until told to stop, or raises. An item leaves `outbox.unsent` only once the server has it."""

    @abstractmethod
    def explain(self, error: Exception) -> str:
        """In our own words, since a server's may repeat a secret."""
