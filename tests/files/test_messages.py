"""Messages keep their quantities apart from all other text. 1 kip is 4.44822 kN, and 1 in is 25.4 mm."""

import ast
import copy
import json
import pickle
import re
from pathlib import Path

import pytest
from pydantic import TypeAdapter

import daq
from daq.errors import InputError
from daq.events import codec
from daq.events.commands import Command, Reply
from daq.events.event import CommandGiven, StateChanged
from daq.events.states import State
from daq.files import units
from daq.files.unit_systems import System
from daq.messages import Message, MPa, advice, joined, kN, mm, quantity
from daq.server import route_table
from daq.server.wording import Route

TYPED = 'cycle 2", 30 kN {0} 5 mm'
HELD = Message("Held at {:.1f}: {}", kN(44.4822), TYPED)


@pytest.mark.parametrize(
    ("message", "si", "us"),
    [
        (HELD, f"Held at 44.5 kN: {TYPED}", f"Held at 10.0 kip: {TYPED}"),
        (Message(TYPED), TYPED, TYPED),
        (Message("{:.1f}", kN(-8.89644, 444.822)), "-8.9 to 444.8 kN", "-2.0 to 100.0 kip"),
        (Message("{:.4g}", mm(203.2, 304.8).parted_by(" × ")), "203.2 × 304.8 mm", "8.00 × 12.00 in"),
        (Message("{:+.2f}", mm(0.254)), "+0.25 mm", "+0.010 in"),
        (Message("{}", mm(0.002)), "0.002 mm", "0.000079 in"),
        (Message("{:z.1f}", kN(-1e-9)), "0.0 kN", "0.0 kip"),
        (Message("{:.1f}", kN(float("nan"))), "nan kN", "nan kip"),
        (Message("{:.1f}", MPa(41.3685)), "41.4 MPa", "6.00 ksi"),
        (Message("{:.3g}", quantity("mm/min", 1.27)), "1.27 mm/min", "0.0500 in/min"),
    ],
)
def test_only_quantities_are_converted(message, si, us):
    assert (message, System.SI.words(message), System.US.words(message)) == (si, si, us)
    assert json.loads(json.dumps(message)) == si


@pytest.mark.parametrize(
    "carried",
    [
        lambda message: "" + message + "",
        lambda message: message * True,
        lambda message: joined("; ", [message]),
        lambda message: Message("{}", message),
        lambda message: Message.of(pickle.loads(pickle.dumps(InputError(message)))),
        copy.deepcopy,
        TypeAdapter(Message).validate_python,
    ],
)
def test_the_values_are_kept_on_the_way(carried):
    assert System.US.words(carried(HELD)) == f"Held at 10.0 kip: {TYPED}"


def stored(event):
    return json.loads(json.dumps(codec.encode(event)))


def test_a_recording_has_the_sentence_with_its_values_beside_it():
    body = stored(StateChanged(1.0, State.HELD, HELD))
    assert body["data"]["reason"] == f"Held at 44.5 kN: {TYPED}"
    assert System.US.words(codec.decode(body).reason) == f"Held at 10.0 kip: {TYPED}"
    body = stored(CommandGiven(1.0, Command(command="jog"), "me", Reply(False, HELD)))
    assert body["data"]["reply"] == {"ok": False, "message": HELD, "questioned": False}
    assert System.US.words(codec.decode(body).reply.message) == f"Held at 10.0 kip: {TYPED}"


@pytest.mark.parametrize(
    "beside",
    [
        {},
        {"messages": None},
        {"messages": {"reason": {"template": "{} {}", "values": ["too few"]}}},
        {"messages": {"reason": {"template": "other {}", "values": ["words"]}}},
        {
            "messages": {
                "reason": {"template": "{}", "values": [{"unit": "t", "figures": [3], "between": ""}]}
            }
        },
    ],
)
def test_a_sentence_without_its_values_is_shown_as_written(beside):
    event = codec.decode(
        {"time_s": 1, "kind": "state", "data": {"state": "held", "reason": "at 30 kN"} | beside}
    )
    assert System.US.words(event.reason) == "at 30 kN"


@pytest.mark.parametrize(
    ("typed", "us"),
    [("44.50 kN", "10.00 kip"), ("+9 kN", "+2.0 kip"), ("13.5 kip", "13.5 kip"), ("1,5 mm", "1,5 mm")],
)
def test_a_quantity_from_a_file_reads_as_typed_in_si(typed, us):
    assert (units.stated(typed), System.US.words(units.stated(typed))) == (typed, us)


def test_every_route_can_word_its_reply_for_the_page():
    routers = (*route_table.WITH_A_DATA_FOLDER, *route_table.FOR_ONE_TEST)
    assert [router for router in routers if router.route_class is not Route] == []


# Commands without --units, examples of what to write in a file, and the printed target, which gives both
SI_ONLY = ("cli/", "files/camera.py", "files/conditions.py", "vision/target.py")


def _strings(node):
    """Outside docstrings, with a figure in the place of each value."""
    if isinstance(node, ast.JoinedStr):
        yield (
            node.lineno,
            "".join(
                getattr(part, "value", "") if isinstance(part, ast.Constant) else "0" for part in node.values
            ),
        )
    elif isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.lineno, node.value
    elif not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
        for child in ast.iter_child_nodes(node):
            yield from _strings(child)


def test_no_sentence_has_a_quantity_written_into_it():
    """It would stay SI in a US page or report. A quantity that stands alone, or in quotes, is an input."""
    root, found = Path(daq.__file__).parent, []
    for path in root.rglob("*.py"):
        name = path.relative_to(root).as_posix()
        for line, text in (
            _strings(ast.parse(path.read_text("utf-8"))) if not name.startswith(SI_ONLY) else ()
        ):
            words = re.sub(r'"[^"]*"', "", text)
            if re.search(r"[\d}] (kN|mm|MPa|GPa)\b", words) and len(text.split()) > 2:
                found.append(f"{name}:{line}: {text}")
    assert found == []


def test_a_form_names_its_input_in_place_of_an_option():
    said = Message("{} has {:.0f}. ", "--map", kN(88.9644)) + advice("See --unit.", "Set its unit.")
    assert said == "--map has 89 kN. See --unit."
    assert System.US.words(said.in_a_form()) == "--map has 20 kip. Set its unit."
