"""The command that packs what a maintainer needs."""

from pathlib import Path
from typing import Annotated

import typer

from daq.cli.app import app, say
from daq.errors import InputError


@app.command()
def support(
    out: Annotated[Path, typer.Option(help="Ends in .zip.")] = Path("kbdaq-support.zip"),
    data: Annotated[Path, typer.Option(help="The data folder. It is only read.")] = Path("data"),
    rig: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The rig in use, if it was not chosen on the page.")
    ] = None,
) -> None:
    """Pack the diagnostic log, the versions and the rigs for a maintainer, with no token or password."""
    from daq.laboratory.support import pack
    from daq.storage.saving import replacing

    if out.suffix.lower() != ".zip":
        raise InputError(f"--out: {out} must end in .zip.")
    with replacing(out) as scratch, scratch.open("wb") as file:
        notes = pack(data, file, rig)
    for note in notes:
        say(note)
    say(f"Wrote {out}. Send it with a line on what happened, and when.")
