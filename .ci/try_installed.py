"""Runs the demo of an installed kbdaq, fetches every file of its dashboard, and writes its report."""

import json
import re
import subprocess
import sys
import tempfile
import urllib.request
from pathlib import Path

DASHBOARD = Path(__file__).parents[1] / "dashboard"


def main(kbdaq: str, folder: Path) -> None:
    arguments = [
        "demo",
        "--no-browser",
        "--port",
        "0",
        "--speed",
        "200",
        "--json",
        "--out",
        folder / "a.mcap",
    ]
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with subprocess.Popen([kbdaq, *arguments], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as demo:
        link = re.search(rb"http://[\d.:]+/", demo.stderr.readline())[0].decode()
        for path in DASHBOARD.rglob("*"):
            if path.suffix in (".html", ".css", ".js", ".svg"):
                with direct.open(link + path.relative_to(DASHBOARD).as_posix()) as reply:
                    assert reply.read(), path
        result = json.loads(demo.communicate()[0])
    assert (demo.returncode, result["outcome"]) == (0, "completed")
    assert 0.93 < result["kb"]["value"] < 1.02
    for name in ("report.pdf", "report.html"):
        subprocess.run([kbdaq, "report", folder / "a.mcap", "--out", folder / name], check=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(sys.argv[1], Path(scratch))
