"""What the list of tests says of one recording."""

import sys
from pathlib import Path

from daq.analysis.evaluation import Evaluation, evaluate_recording
from daq.analysis.series import remarks
from daq.errors import InputError
from daq.events.event import Readdressed
from daq.files.specimen import Specimen
from daq.json_values import Json, finite
from daq.procedure.expectation import expectation_in
from daq.progress import Progress, unheard
from daq.station.readdressing import as_typed, places
from daq.storage.versions import version_of

CLOSED = {"can_go_on": False, "can_unload": False, "left_at_kN": None}  # of what another recording goes on


def beam_version(specimen: Specimen) -> str:
    """The same for two specimens that say the same, in whatever units."""
    return version_of(specimen.model_dump(exclude_defaults=True))


def unreadable(why: str) -> Json:
    return {"started": "", "outcome": "unreadable", "error": why}


def _left_loaded(evaluation: Evaluation) -> float | None:
    analyzer, expected = evaluation.analyzer, expectation_in(evaluation.analyzer)
    if not (expected and analyzer.progress.started):
        return None
    load = analyzer.last_known["load"]
    return load / 1e3 if expected.is_loaded(load) else None


def summarise(path: Path, progress: Progress = unheard, size: int = sys.maxsize) -> Json:
    """It depends on the content alone, so it holds for a copy under any name."""
    try:
        evaluation = evaluate_recording(
            path, advance=lambda share: progress(f"Reading {path.name}", share), size=size
        )
    except InputError as error:
        return unreadable(str(error).removeprefix(f"{path}: "))
    return summary_of(evaluation)


def summary_of(evaluation: Evaluation) -> Json:
    result, setup = evaluation.conclusion(), evaluation.setup
    wired, done = setup.rig and not setup.rig.simulated, evaluation.analyzer.progress.done
    moved = evaluation.of_type(Readdressed)
    return dict(
        finite(
            {
                "specimen": result.specimen,
                "series": result.series,
                "method": result.method,
                "outcome": result.outcome,
                "simulated": result.simulated,
                "excluded": result.excluded,
                "run": setup.run,
                "drill": "drill" in setup.origin,
                "beam": setup.specimen and beam_version(setup.specimen),
                "started": setup.started,
                "example": "example" in setup.origin or "drill" in setup.origin,
                "kb": result.beam_kb,
                "flags": result.main_flags,
                "remarks": remarks(result),
                "first_crack_kN": result.first_crack and result.first_crack.load_kN,
                "peak_kN": result.peak and result.peak.load_kN,
                "failure_kN": result.failure and result.failure.load_kN,
                "left_at_kN": _left_loaded(evaluation) if wired else None,
                "can_go_on": bool(wired and result.steps and not done),
                "can_unload": bool(wired and done and not setup.manual),
                "addresses": as_typed(moved[-1] if moved else places(setup.rig))
                if wired and setup.rig
                else {},
            }
        )
    )
