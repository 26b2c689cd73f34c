"""A TDMS file that is followed while it is written must give what the import gives afterwards."""

import io
import struct
from random import Random

import numpy as np
import pytest
from nptdms import ChannelObject, TdmsWriter

from daq.errors import InputError
from daq.logs.following.growing import Rows, Waiting, Why
from daq.logs.options import Options
from tests.logs.test_forms import CRACK, LOAD, STROKE, TIME, lines
from tests.logs.writer import Followed, pieces

STAMPS = np.datetime64("2024-01-02T23:58") + (TIME * 1e6).astype("timedelta64[us]")
CHANNELS = (("Crack", CRACK, "mm"), ("Load", LOAD, "kN"), ("Stroke", STROKE, "mm"))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "log.tdms"


def segments(channels=CHANNELS, rows=50, apart=False, group="g"):
    stream, found = io.BytesIO(), []
    with TdmsWriter(stream) as writer:
        for start in range(0, len(channels[0][1]), rows):
            objects = [
                ChannelObject(
                    group, name, data[start : start + rows], {"unit_string": unit, "wf_increment": 0.5}
                )
                for name, data, unit in channels
            ]
            for segment in [[each] for each in objects] if apart else [objects]:
                before = stream.tell()
                writer.write_segment(segment)
                found.append(stream.getvalue()[before:])
    return found


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "channels", [CHANNELS, (("Time", STAMPS, ""), *CHANNELS)], ids=["waveform", "stamps"]
)
def test_cut_at_random(path, caplog, channels, seed):
    followed = Followed(path).write_all(pieces(b"".join(segments(channels)), Random(seed), 500))
    assert (followed.rows, followed.revisions, caplog.records) == (800, [], [])
    followed.assert_as_imported()


def test_a_byte_at_a_time(path):
    short = [(name, data[:12], unit) for name, data, unit in CHANNELS]
    followed = Followed(path).write_all(pieces(b"".join(segments(short, 4)), Random(0), 1))
    followed.assert_as_imported()
    assert followed.starts == [(Why.FIRST, 4)]


def test_a_segment_for_each_channel(path):
    followed = Followed(path).write_all(segments(apart=True))
    followed.assert_as_imported()
    assert followed.starts == [(Why.FIRST, 50), (Why.REVISED, 50)]


def test_a_channel_that_stops_is_left_out_as_in_the_import(path):
    first = segments([(name, data[:100], unit) for name, data, unit in CHANNELS])
    followed = Followed(path).write_all(first + segments([(n, data[100:], u) for n, data, u in CHANNELS[:2]]))
    followed.assert_as_imported()
    assert (followed.revisions, followed.begun.setup.names) == ([250], ["load", "crack1"])


def test_a_segment_whose_length_is_filled_in_afterwards(path):
    """As LabVIEW streams: one heading, and then chunk after chunk."""
    first, *others = segments()
    data = b"".join(segment[-3 * 50 * 8 :] for segment in others)
    followed = Followed(path)
    followed.write_all(pieces(first[:12] + b"\xff" * 8 + first[20:] + data, Random(0), 700))
    with path.open("r+b") as file:
        file.seek(12)
        file.write(struct.pack("<Q", len(first) + len(data) - 28))
    assert isinstance(followed.poll(), Waiting)
    followed.assert_as_imported()
    assert (followed.rows, followed.starts) == (800, [(Why.FIRST, 50)])


def test_a_truncated_file_gives_its_whole_chunks(path):
    data, followed = b"".join(segments()), Followed(path)
    followed.write(data[:-100])
    assert (followed.rows, followed.begun.setup.names) == (750, ["load", "stroke", "crack1"])
    assert isinstance(followed.write(data[-100:]), Rows)
    followed.assert_as_imported()


@pytest.mark.parametrize(
    "other",
    [
        b"".join(segments()[:2]),
        b"".join(segments([(name, 2 * data, unit) for name, data, unit in CHANNELS])),
        b"".join(segments(group="h")),
        "\n".join([*lines(), ""]).encode(),
    ],
    ids=["shorter", "other values", "other group", "text"],
)
def test_a_replaced_file(path, other):
    followed = Followed(path).write_all(segments()[:4])
    path.write_bytes(other)
    assert followed.poll().why is Why.REPLACED
    followed.assert_as_imported()


def test_a_group_that_comes_later(path):
    followed = Followed(path, Options(sheet="h"))
    assert 'no group "h"' in followed.write(b"".join(segments())).why
    followed.write_all(segments(group="h")).assert_as_imported()


def test_no_load_is_refused_once_every_channel_has_come(path):
    first, second, *_ = segments(CHANNELS[:1])
    followed = Followed(path)
    assert "no load channel" in followed.write(first).why
    with pytest.raises(InputError, match=r"no load channel.*--map"):
        followed.write(second)


def test_damage_is_named(path):
    followed = Followed(path).write_all(segments()[:2])
    assert "cannot be read as TDMS" in followed.write(b"rubbish " * 10).why
