"""Messages keep their quantities apart from all other text. 1 kip is 4.44822 kN, and 1 in is 25.4 mm."""

import copy
import json
import pickle

import pytest
from pydantic import TypeAdapter

from daq.errors import InputError
from daq.files.unit_systems import System
from daq.messages import Message, MPa, joined, kN, mm, quantity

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
