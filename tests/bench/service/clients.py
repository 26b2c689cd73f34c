"""The people of the campaign. Each does one kind of thing again and again, and notes what they were told."""

import itertools
import time
from dataclasses import dataclass, field

import httpx

from daq.files.specimen import Specimen
from tests.beams import LAB
from tests.bench.service.station import BEAMS
from tests.programs import TOKEN


@dataclass
class Act:
    kind: str
    mark: str  # found in no other act
    outcome: str  # done, refused or unknown
    reply: dict
    began: float
    ended: float
    facts: dict = field(default_factory=dict)


class Client:
    def __init__(self, station, name, random, acts):
        self.name, self.random, self._acts, self._count = name, random, acts, itertools.count()
        headers = {"Authorization": f"Bearer {TOKEN}", "X-Operator": name}
        self.http = httpx.Client(base_url=f"{station.url}api/", headers=headers, timeout=300, trust_env=False)

    def mark(self):
        return f"<{self.name} {next(self._count)}>"

    def get(self, path):
        return self.ask("look", "", "GET", path)

    def ask(self, kind, mark, method, path, facts=None, twice=False, **request):
        """The reply, if it was done."""
        began, name = time.monotonic(), {"Idempotency-Key": f"{self.random.getrandbits(96):024x}"}
        try:
            for _ in range(1 + twice):
                reply = self.http.request(method, path, headers=name if twice else None, **request)
            said = reply.json() if "json" in reply.headers["content-type"] else {"content": reply.content}
            outcome = "done" if reply.is_success else "unknown" if reply.is_server_error else "refused"
        except httpx.TransportError as error:
            said, outcome = {"message": repr(error)}, "unknown"
            time.sleep(0.3)
        self._acts.append(Act(kind, mark, outcome, said, began, time.monotonic(), facts or {}))
        return said if outcome == "done" else None

    def change(self, kind, mark, path, body, **facts):
        return self.ask(kind, mark, "POST", path, facts, self.random.random() < 0.3, json=body)

    def think(self, most=0.3):
        time.sleep(self.random.uniform(0, most))


def save_laboratory(client):
    """Each save counts one further than the form that it was made from."""
    if form := client.get("lab"):
        client.think()
        count, mark = int(form["lab"]["contact"].split()[0]) + 1 if form["lab"] else 1, client.mark()
        body = {"lab": LAB | {"contact": f"{count} {mark}"}, "version": form["version"]}
        client.change("lab", mark, "lab", body, count=count)


def save_beam(client):
    if catalogue := client.get("catalogue"):
        client.think()
        was = next((entry for entry in catalogue["specimens"] if entry["name"] == "Shared"), None)
        count, mark = int(was["source"]["details"]["notes"].split()[0]) + 1 if was else 1, client.mark()
        beam = Specimen.load("G2-25-1").source | {"id": "Shared", "details": {"notes": f"{count} {mark}"}}
        body = {"specimen": beam} | ({"was": "Shared", "version": was["version"]} if was else {})
        client.change("beam", mark, "specimens", body, count=count)


def upload(client):
    """Everyone's log has the same name, and a peak of its own."""
    peak = client.random.randrange(20_000, 90_000) / 1000
    rows = "".join(f"{n},{peak * n / 100:.5f},{n / 50}\n" for n in range(101))
    log = f"Time (s),Load (kN),Stroke (mm)\n{rows}".encode()
    if sent := client.ask("send", "", "POST", "uploads", content=log):
        client.think()
        body = {"upload": sent["upload"], "name": "log.csv", "keep": True}
        client.change("upload", client.mark(), "uploads/read", body, peak=peak)


def amend(client):
    file, mark = client.random.choice(BEAMS), client.mark()
    body = {"strength": f"{client.random.uniform(35, 45):.4f} MPa", "by": mark}
    if client.random.random() < 0.5 and (about := client.get(f"tests/{file}/about")):
        body["version"] = about["version"]
    client.change("amend", mark, f"tests/{file}/amend", body, file=file, version=body.get("version"))
    client.think(2)


def issue(client):
    mark, number = client.mark(), client.random.choice(("", "", "R-1"))
    files = [BEAMS[0]] if number else client.random.sample(BEAMS, client.random.choice((1, 2)))
    order = {"files": files, "customer": mark, "by": "The Engineer", "number": number, "why": "amended"}
    client.change("issue", mark, "reports", order)
    client.think(2)


def browse(client):
    if (page := client.get(f"list?shelf={client.random.choice(('tests', 'aside'))}")) and page["tests"]:
        test = client.random.choice(page["tests"])
        if test["file"] not in BEAMS:
            client.change("shelve", "", f"tests/{test['file']}/aside", {"aside": not test["aside"]})
        client.get(f"tests/{test['file']}/samples.{client.random.choice(('csv', 'mcap'))}")
    client.get("reports")
    client.think(1)


def operate(client):
    """Runs one test after another, with notes and stops."""
    state = client.get("state")
    if state and not state["test_open"]:
        client.change("begin", "", "tests", {"specimen": "G2-15", "method": "quick"})
    elif state:
        for name in client.random.choice((("zero", "start"), ("resume",), ("resume",))):
            client.change("command", "", "commands", {"command": name})
            client.think()
        mark = client.mark()
        noted = client.change(
            "note", mark, "commands", {"command": "note", "text": mark}, file=state.get("file")
        )
        mark = client.mark()
        stop = {"command": "stop", "text": mark}
        # A test that is closing takes no note, and has nothing left to stop.
        client.ask("stop", mark, "POST", "commands", {"file": noted and state.get("file")}, json=stop)
        if client.random.random() < 0.1:
            client.change("command", "", "commands", {"command": "finish", "confirmed": True})
    client.think()


PEOPLE = (operate, browse, *(save_laboratory, save_beam, upload, amend, issue) * 2)
