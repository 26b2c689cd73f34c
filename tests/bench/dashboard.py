"""The dashboard in real Chromium: python -m tests.bench.dashboard [latency] [drawing] [viewers] [escape]"""

import contextlib
import json
import os
import socket
import sys
import tempfile
import threading
import time
from pathlib import Path
from urllib.parse import urlsplit

import httpx
import numpy as np
from playwright.sync_api import expect, sync_playwright

from tests.beams import method_of, simulated
from tests.bench.scale import long_recording
from tests.bench.speed import feed, running, stored, watch
from tests.conftest import launch
from tests.programs import TOKEN, Server, eventually

# After each change of the channel table has been painted: the time, and the newest sample's own.
WATCH_THE_CLOCK = """() => new Promise((resolve) => {
  const seen = [];
  const table = document.getElementById("channels");
  new MutationObserver(() => {
    const stamp = parseFloat(table.rows[15].cells[1].textContent);
    setTimeout(() => seen.push([Date.now() / 1000 % 1000, stamp]));
  }).observe(table, { childList: true });
  setTimeout(() => resolve(seen), 30000);
})"""
FIRST_DRAWN = """async () => {
  while (!document.querySelector("canvas")) await new Promise(requestAnimationFrame);
  return performance.now();
}"""
REDRAW = """async () => {
  const { refreshCharts } = await import("./charts.js");
  const took = [];
  for (let turn = 0; turn < 200; turn++) {
    await new Promise(requestAnimationFrame);
    const began = performance.now();
    refreshCharts();
    await new Promise((painted) => setTimeout(painted));
    took.push(performance.now() - began);
  }
  return took.slice(100);  // the first ones wait for the script's compiler
}"""
# Asks for what a click on each link does. A report is asked for again as soon as it is made.
KEEP_BUSY = """async (report) => {
  const { request } = await import("./link.js");
  Object.assign(window, { pressed: [], exported: 0, reports: 0 });
  addEventListener("keydown", (key) => pressed.push((Date.now() - performance.now() + key.timeStamp) / 1000));
  for (let n = 0; n < 8; n++) request(`tests/long-${n}.mcap/samples.xlsx`).then(() => exported++);
  (async () => { while ((await request(`report.pdf?file=${report}`)).download) reports++; })();
}"""
RESUME = """async () => (await import("./link.js")).command("resume")"""


def new_page(playwright):
    return launch(playwright).new_page(viewport={"width": 1366, "height": 768})


def latency():
    """Of every sample, until the screen shows it or a later one."""
    with sync_playwright() as playwright, running("kbdaq", 1000, 60, "clock") as (process, _):
        page = new_page(playwright)
        page.goto(process.stdout.readline().strip())
        expect(page.locator("#state")).to_have_text("Push", timeout=30_000)
        page.locator("#channels-card summary").click()
        painted, stamps = np.unwrap(np.array(page.evaluate(WATCH_THE_CLOCK)).T, period=1000)
    samples = np.arange(stamps[0], stamps[-1], 0.001)
    delays = 1e3 * ((painted[stamps.searchsorted(samples)] - samples) % 1000)
    print(f"sample to screen: median {np.median(delays):.0f} ms, p95 {np.percentile(delays, 95):.0f} ms")


def beam_test(folder, slower):
    """The ACI 440 procedure on the simulator, with its noise, cracks and unloading loop."""
    method = method_of(
        {"control": "load", "rate": f"{150 / slower} kN/min", "until": "1.25 Mcr"},
        {"control": "load", "rate": f"{400 / slower} kN/min", "until": "0.15 Mcr"},
        {"control": "hold", "duration": "5 s", "ask": ["microscope", "mount crack2"]},
        {"control": "displacement", "rate": f"{12 / slower} mm/min", "until": "66 kN"},
        {"control": "displacement", "rate": f"{100 / slower} mm/min", "until": "failure"},
    )
    return simulated(folder, method=method)


def drawing():
    """The two tests take turns, so that a change in the machine's speed falls on both."""
    with contextlib.ExitStack() as stack:
        folder, times = Path(stack.enter_context(tempfile.TemporaryDirectory())), {}
        for test in [beam_test(folder, slower) for slower in (1, 625)]:
            server, seconds = stack.enter_context(Server("replay", test.path)), test.evaluation.analyzer.time
            control = f"api/replays/{server.state()['main_replay']}"
            server.http.post(control, json={"action": "seek", "value": seconds})
            times[server.url, seconds] = []
        page = new_page(stack.enter_context(sync_playwright()))
        for _ in range(15):
            for (url, _), took in times.items():
                page.goto(url)
                took.append((page.evaluate(FIRST_DRAWN), np.median(page.evaluate(REDRAW))))
    for (_, seconds), took in times.items():
        (drawn, redrawn), (_, low), (_, high) = np.percentile(took, (50, 0, 100), axis=0)
        print(f"{seconds:.0f} s: drawn {drawn:.0f} ms after opening, redrawn in {redrawn:.1f} ms", end=" ")
        print(f"({low:.1f} to {high:.1f})")


def viewers():
    os.environ["KBDAQ_TOKEN"], rate, seconds, replies = TOKEN, 1000, 60, []
    with running("kbdaq", rate, seconds, "stop") as (process, folder):
        link = process.stdout.readline().strip()
        for _ in range(49):
            threading.Thread(target=watch, args=(link,), daemon=True).start()
        deaf = socket.socket()
        deaf.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        deaf.connect(("127.0.0.1", urlsplit(link).port))
        operator = httpx.Client(base_url=link, headers={"Authorization": f"Bearer {TOKEN}"}, trust_env=False)
        with feed(link, sock=deaf, max_queue=1, close_timeout=0, ping_interval=None), operator:
            time.sleep(seconds - 12)
            for _ in range(100):
                began = time.perf_counter()
                operator.post("api/commands", json={"command": "stop"}).raise_for_status()
                replies.append(1e3 * (time.perf_counter() - began))
                time.sleep(0.053)
            process.wait(60)
        lost = rate * seconds - stored(folder)
        delays = 1e3 * np.array(json.loads((folder / "delays.json").read_text()))
    print(f"50 viewers, one never reading: {lost} samples lost")
    for name, times in (("limit to stop command", delays), ("operator's stop, there and back", replies)):
        print(f"  {name}: median {np.median(times):.2f} ms, p99 {np.percentile(times, 99):.2f} ms")


def escape():
    """From the key's event in the browser to the call of the actuator's driver, with the ram moving."""
    os.environ["KBDAQ_TOKEN"] = TOKEN
    with running("kbdaq", 100, 3000, "escape") as (process, folder), contextlib.ExitStack() as stack:
        link, report = process.stdout.readline().strip(), simulated(folder).path.name
        long = long_recording(folder / "long-0.mcap", 1000, chunk=1)
        for number in range(1, 8):
            os.link(long, folder / f"long-{number}.mcap")
        page, stops = new_page(stack.enter_context(sync_playwright())), folder / "stops.txt"
        page.goto(f"{link}#token={TOKEN}")
        expect(page.locator("#state")).to_have_text("Push", timeout=30_000)
        page.evaluate(KEEP_BUSY, report)
        expect(page.locator("#errands progress").nth(7)).to_be_visible(timeout=30_000)
        stops.touch()
        for turn in range(300):
            page.keyboard.press("Escape")
            eventually(lambda turn=turn: len(stops.read_text().split()) > turn)
            eventually(lambda: page.evaluate(RESUME))
            time.sleep(0.55 + turn % 7 / 100)
        pressed, exported, reports = page.evaluate("[pressed, exported, reports]")
        delays = 1e3 * (np.loadtxt(stops) - pressed)
    print(f"{len(delays)} stops, with {8 - exported} exports waiting throughout and {reports} reports built")
    print(
        "  Esc to the stop command: median {:.1f} ms, p99 {:.1f} ms, worst {:.1f} ms".format(
            *np.percentile(delays, (50, 99, 100))
        )
    )


if __name__ == "__main__":
    jobs = {job.__name__: job for job in (latency, drawing, viewers, escape)}
    for name in sys.argv[1:] or jobs:
        jobs[name]()
