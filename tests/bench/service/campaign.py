"""Twelve people use one service at once, while it is killed and its disk fills. Linux only.

python -m tests.bench.service.campaign [SEED] [MISHAPS]

The seed settles what each person does and what befalls the service. The machine settles their order.
"""

import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from random import Random

import numpy as np

from tests.bench.service.clients import PEOPLE, Client
from tests.bench.service.rules import RULES, Evidence
from tests.bench.service.station import MISHAPS, Station, furnish
from tests.programs import eventually

KINDS = ("lab", "beam", "upload", "amend", "issue", "note", "stop")


def _after_one_more(acts, kind, busy):
    """So each mishap meets a service that is at work, however slow the machine."""
    start = len(acts)
    eventually(
        lambda: (
            any((act.kind, act.outcome) == (kind, "done") for act in acts[start:])
            or [person.result() for person in busy if person.done()]
        ),
        300,
    )


def _last_look(station, acts):
    client = Client(station, "operate 0", Random(0), acts)
    with client.http:
        client.change("command", "", "commands", {"command": "stop"})
        station.suffer("front_killed", None)
        client.get("tests")
        pages = (
            client.get(f"list?shelf={shelf}&count=200&start={start}")
            for shelf in ("tests", "aside")
            for start in range(0, len(list(station.data.iterdir())), 200)
        )
        return [test["file"] for page in pages for test in page["tests"]], client.get("reports")


def run(data, seed, mishaps):
    furnish(data)
    station, acts, random, going = Station(data), [], Random(seed), True

    def person(number, does):
        client = Client(station, f"{does.__name__} {number}", Random(f"{seed} {number}"), acts)
        with client.http:
            while going:
                does(client)

    try:
        with ThreadPoolExecutor(len(PEOPLE)) as pool:
            busy = [pool.submit(person, *one) for one in enumerate(PEOPLE)]
            try:
                _after_one_more(acts, "issue", busy)
                for number in range(mishaps):
                    time.sleep(random.uniform(0, 3))
                    station.suffer(MISHAPS[number % len(MISHAPS)], random)
                    _after_one_more(acts, random.choice(KINDS), busy)
            finally:
                going = False
        for done in busy:
            done.result()
        listed, register = _last_look(station, acts)
    finally:
        station.close()
    return Evidence(station, acts, listed, register)


def breaches(seen):
    return {rule.__name__: found for rule in RULES if (found := list(rule(seen)))}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        seed, mishaps = map(int, sys.argv[1:] or (1, 100))
        began, seen = time.monotonic(), run(Path(folder) / "data", seed, mishaps)
        print(f"{len(seen.acts)} requests and {mishaps} mishaps in {time.monotonic() - began:.0f} s")
        for kind in KINDS:
            print(f"  {kind}: {dict(Counter(act.outcome for act in seen.acts if act.kind == kind))}")
        stops = [1e3 * (act.ended - act.began) for act in seen.of("stop")]
        print(f"A stop and its reply: median {np.median(stops):.0f} ms, worst {max(stops):.0f} ms")
        print(broken := breaches(seen) or "No rule was broken.")
        sys.exit(isinstance(broken, dict))
