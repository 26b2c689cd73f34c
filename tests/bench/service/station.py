"""The service of the campaign, and what befalls it."""

import contextlib
import resource
import shutil
import time

import psutil

from daq.files.specimen import Specimen
from tests.beams import QUICK, simulated
from tests.programs import Server, alive, eventually, free_port

BEAMS = ("A-1.mcap", "A-2.mcap", "A-3.mcap")


def furnish(data):
    (data / "methods").mkdir(parents=True)
    (data / ".examples-added").touch()
    shutil.copy(QUICK, data / "methods")
    for seed, name in enumerate(BEAMS):
        specimen = Specimen.build(Specimen.load("G2-25-1").source | {"id": name[:3]}, name)
        simulated(data, specimen, QUICK, seed=seed).path.rename(data / name)


class Station:
    def __init__(self, data):
        self.data, self.port = data, free_port()
        self.mishaps = []  # each with its kind, its beginning and its end
        self.tracebacks = []
        self._start()
        self.url = self._server.url

    def _start(self):
        self._server = Server("serve", "--data", self.data, "--speed", 2, port=self.port)
        self._server.may_fail = True

    def _family(self, named=""):
        found = []
        for process in (self._server.process, *self._server.process.children(recursive=True)):
            with contextlib.suppress(psutil.NoSuchProcess):
                found += [process] if named in " ".join(process.cmdline()) else []
        return found

    def close(self):
        self.tracebacks += self._server.said.split("Traceback")[1:]
        self._server.__exit__()

    def troubled(self, since, until, *kinds):
        return any(kind in kinds and began < until and since < ended for kind, began, ended in self.mishaps)

    def suffer(self, kind, random):
        self.mishaps.append(mishap := [kind, time.monotonic(), float("inf")])
        getattr(self, kind)(random)
        mishap[2] = time.monotonic()

    @staticmethod
    def _kill(processes):
        for process in processes:
            with contextlib.suppress(psutil.NoSuchProcess):
                process.kill()

    def front_killed(self, random):
        """The other processes must then end by themselves."""
        family = self._family()
        self._kill(family[:1])
        eventually(lambda: not any(map(alive, family)))
        self.close()
        self._start()

    def all_killed(self, random):
        self._kill(self._family())
        self.close()
        self._start()

    def control_killed(self, random):
        self._kill(self._family("control_main"))

    def workers_killed(self, random):
        self._kill(self._family("worker_main"))

    def disk_full(self, random):
        """The system lets no file grow past some size, which may lie in the middle of an amendment."""
        size = (self.data / random.choice(BEAMS)).stat().st_size
        for most in (random.choice((0, 100, size - 10, size + 10)), resource.RLIM_INFINITY):
            for _ in range(2):  # a process that was starting has the other limit
                for process in self._family():
                    with contextlib.suppress(psutil.NoSuchProcess):
                        process.rlimit(resource.RLIMIT_FSIZE, (most, resource.RLIM_INFINITY))
            time.sleep(2 if most != resource.RLIM_INFINITY else 0)


MISHAPS = ("disk_full", "workers_killed", "front_killed", "control_killed", "all_killed")
