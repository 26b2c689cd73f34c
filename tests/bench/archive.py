"""Ten years of tests beside one month's, in real Chromium: python -m tests.bench.archive

Ten recordings are a series of simulated beams. The others are short ramps, each a test of its own.
"""

import shutil
import tempfile
import time
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

from daq.files.specimen import Specimen
from tests.beams import QUICK, simulated
from tests.bench.dashboard import new_page
from tests.bench.scale import long_recording
from tests.programs import Server

SIZES = (30, 3000)
TIMED = """async ([act, shown]) => {
  const began = performance.now();
  eval(act);
  while (!document.querySelector(shown)) await new Promise(requestAnimationFrame);
  return performance.now() - began;
}"""
OPEN = "document.querySelector('[data-page={}]').click()"
CHOOSE = """const series = document.querySelector("#page-series select");
series.selectedIndex = 1;
series.dispatchEvent(new Event("change"));"""


def folders(scratch):
    (first := scratch / str(SIZES[0])).mkdir()
    (first / ".examples-added").touch()
    for seed in range(10):
        beam = Specimen.load("G2-25-1").source | {"id": f"A-{seed}", "series": "A"}
        simulated(first, Specimen.build(beam, "beam"), QUICK, seed=seed)
    found = [first, shutil.copytree(first, scratch / str(SIZES[1]))]
    for folder, size in zip(found, SIZES, strict=True):
        for number in range(size - 10):
            long_recording(folder / f"{number}.mcap", 2, rate=25, chunk=1)
    return found


def first_screen(page, server):
    page.goto(server.url)
    page.wait_for_selector("[data-page=past]:visible")
    return page.evaluate(TIMED, [OPEN.format("past"), "#tests tr + tr"])


def series(page):
    opened = page.evaluate(TIMED, [OPEN.format("series"), "#page-series option + option"])
    return opened + page.evaluate(TIMED, [CHOOSE, "#statistics .big"])


def filled(server):
    began = time.perf_counter()
    server.http.get("api/tests", timeout=3600).raise_for_status()
    return time.perf_counter() - began


def main(scratch, both, page):
    for folder in both:
        with Server("serve", "--data", folder) as server:
            print(f"{folder.name}, never listed: first screen {first_screen(page, server):.0f} ms,", end=" ")
            print(f"all read {filled(server):.1f} s later")
        copy = shutil.copytree(folder, scratch / f"copy-{folder.name}", copy_function=shutil.copy)
        with Server("serve", "--data", copy) as server:
            print(f"{folder.name}, copied: all recognised {filled(server):.1f} s after the start")
    times = {folder: [] for folder in both}
    for _ in range(7):  # in turns, each just after a start
        for folder, took in times.items():
            with Server("serve", "--data", folder) as server:
                took.append((first_screen(page, server), series(page)))
    for folder, took in times.items():
        print(
            "{}: first screen {:.0f} ms, a series of ten {:.0f} ms".format(
                folder.name, *np.median(took, axis=0)
            )
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        both = folders(Path(scratch))
        with sync_playwright() as playwright:
            main(Path(scratch), both, new_page(playwright))
