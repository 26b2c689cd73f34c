"""The dashboard in real Chromium: python -m tests.bench.dashboard [latency] [drawing] [viewers]"""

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

from tests.bench.scale import long_recording
from tests.bench.speed import feed, running, stored, watch
from tests.conftest import launch
from tests.programs import TOKEN, Server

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
  for (let turn = 0; turn < 100; turn++) {
    await new Promise(requestAnimationFrame);
    const began = performance.now();
    refreshCharts();
    await new Promise((painted) => setTimeout(painted));
    took.push(performance.now() - began);
  }
  return took;
}"""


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


def drawing():
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        page = new_page(playwright)
        for seconds in (60, 8 * 3600):
            with Server("replay", long_recording(Path(scratch, f"{seconds}.mcap"), seconds, 25, 1)) as server:
                control = f"api/replays/{server.state()['main_replay']}"
                server.http.post(control, json={"action": "seek", "value": seconds})
                joins = []
                for _ in range(7):
                    page.goto(server.url)
                    joins.append(page.evaluate(FIRST_DRAWN))
                took = np.median(page.evaluate(REDRAW))
                page.goto("about:blank")
            print(f"{seconds} s: drawn {np.median(joins):.0f} ms after opening, redrawn in {took:.1f} ms")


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


if __name__ == "__main__":
    jobs = {job.__name__: job for job in (latency, drawing, viewers)}
    for name in sys.argv[1:] or jobs:
        jobs[name]()
