"""Saves that meet: one another, an old form, or a full disk."""

import contextlib
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import pytest
from mcap.reader import NonSeekingReader

import daq
from daq.errors import InputError
from daq.files.laboratory import Laboratory
from daq.files.specimen import Specimen
from daq.laboratory import details, library, past_tests, uploads
from daq.progress import unheard
from daq.recording.writer import Writer
from daq.results.amend import Amendment, amend
from daq.storage.versions import Outdated
from tests.beams import setup_for

BEAM = Specimen.load("G2-25-1").source


def lab(name):
    return Laboratory.build({"name": name, "address": name * 3}, "lab")


def entry(folder, name):
    return next(one for one in library.catalogue(folder, Specimen) if one["name"] == name)


def sent(folder, rows):
    arriving = uploads.Arriving(folder, None)
    arriving.add("\n".join(rows).encode())
    return arriving.finish()


def read(folder, upload, **choices):
    return uploads.read(folder, uploads.Reading(upload=upload, name="log.csv", **choices), unheard)


def test_many_saves_at_once_leave_one_of_them_whole(folder):
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda n: details.save(folder, lab("Lab" * (1 + n % 9)), None), range(40)))
    assert (saved := details.laboratory(folder)).address == saved.name * 3


def test_an_old_form_is_refused_with_both_values(folder):
    version = details.for_the_form(folder)["version"]
    for _ in range(2):  # the same save, sent twice
        details.save(folder, lab("Newer"), version)
    with pytest.raises(Outdated, match="name: saved Newer, yours Older") as refusal:
        details.save(folder, lab("Older"), version)
    details.save(folder, lab("Older"), refusal.value.version)
    assert details.laboratory(folder).name == "Older"


def test_a_laboratory_file_that_cannot_be_read_is_replaced_and_kept(folder):
    folder.lab_file.write_text('name = "Half')
    form = details.for_the_form(folder)
    assert "lab.toml" in form["problem"]
    details.save(folder, lab("Whole"), form["version"])
    assert details.laboratory(folder).name == "Whole"
    assert 'name = "Half' in [path.read_text() for path in folder.path.glob("earlier/*")]


def test_a_beam_is_not_saved_over_a_newer_one_or_beside_its_namesake(folder):
    library.save(folder, BEAM | {"id": "Beam1"}, None, None)
    version = entry(folder, "Beam1")["version"]
    library.save(folder, BEAM | {"id": "Beam1", "series": "newer"}, "Beam1", version)
    with pytest.raises(Outdated, match="series: saved newer, yours older"):
        library.save(folder, BEAM | {"id": "Beam1", "series": "older"}, "Beam1", version)
    with pytest.raises(InputError, match="is the name of another beam"):
        library.save(folder, BEAM | {"id": "beam1"}, None, None)
    library.keep(folder, Specimen.build(BEAM | {"id": "BEAM1"}, "beam"))
    assert [path.name for path in folder.own_files(Specimen)] == ["Beam1.toml"]
    library.save(folder, BEAM | {"id": "beam1"}, "Beam1", None)
    assert [path.name for path in folder.own_files(Specimen)] == ["beam1.toml"]


def test_a_test_says_where_the_library_has_drifted_from_it(folder):
    beam, path = BEAM | {"id": "A-2", "series": "A"}, folder.recording("A-2.mcap")
    library.save(folder, beam, None, None)
    assert past_tests.about(folder, path, unheard)["unlike_library"] == []
    library.save(folder, beam | {"concrete": {"strength": "47 MPa"}}, "A-2", None)
    drift = past_tests.about(folder, path, unheard)["unlike_library"]
    assert {"key": "concrete strength", "saved": "47 MPa", "yours": BEAM["concrete"]["strength"]} in drift


def test_amendments_at_once_each_say_what_they_replace(folder):
    path = folder.recording("A-2.mcap")
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda n: amend(path, Amendment(strength=f"{n} MPa")), (41, 42, 43)))
    made = [event["data"] for event in daq.open_recording(path).events if event["kind"] == "amend"]
    assert [later["strength_before"] == earlier["strength"] for earlier, later in pairwise(made)] == [
        True
    ] * 2
    with pytest.raises(Outdated):
        amend(path, Amendment(strength="44 MPa"), made_from="2")


@pytest.mark.parametrize("room", [-10_000, -20, 0, 50])
def test_an_amendment_on_a_full_disk_changes_nothing(folder, full_disk, room):
    before = (path := folder.recording("A-2.mcap")).read_bytes()
    with full_disk(len(before) + room), pytest.raises(InputError, match="Make room"):
        amend(path, Amendment(excluded="dropped"))
    assert path.read_bytes() == before


def test_saves_on_a_full_disk_leave_nothing_behind(folder, full_disk):
    upload = sent(folder, ["Time (s),Load (kN)", *(f"{n},{n}" for n in range(50))])
    before = {path: path.read_bytes() for path in folder.path.rglob("*") if path.is_file()}
    with full_disk(10):
        with pytest.raises(InputError, match="Make room"):
            details.save(folder, lab("Another"), None)
        with pytest.raises(InputError, match="Make room"):
            library.save(folder, BEAM | {"id": "New"}, None, None)
        found = read(folder, upload, keep=True)
    assert "Make room" in found.get("not_kept", found.get("problem"))
    assert {path: path.read_bytes() for path in folder.path.rglob("*") if path.is_file()} == before


def test_two_uploads_of_one_name_stay_apart(folder):
    names = [sent(folder, ["Time (s),Load (kN)", *(f"{n},{n * k}" for n in range(51))]) for k in (1, 2)]
    kept = [folder.recording(read(folder, name, keep=True)["file"]) for name in names]
    assert [daq.open_recording(path).columns["load_kN"].max() for path in kept] == [50, 100]


def test_a_saved_choice_keeps_its_zeroing(folder):
    upload = sent(folder, ["Time (s),Cell (kN)", *(f"{n},{7 + n}" for n in range(51))])
    read(folder, upload, map={"load": "Cell"}, zero=True, remember="Frame")
    assert read(folder, upload)["result"]["peak"]["load_kN"] == pytest.approx(50)
    assert read(folder, upload, zero=False)["result"]["peak"]["load_kN"] == pytest.approx(57)


def test_the_copy_of_a_running_test_is_a_whole_file(folder, tmp_path):
    with contextlib.closing(Writer(folder.path / "running.mcap", setup := setup_for())):
        past_tests.write_copy(folder.recording("running.mcap"), unheard, tmp_path / "copy.mcap")
    with (tmp_path / "copy.mcap").open("rb") as file:
        messages = NonSeekingReader(file, validate_crcs=True).iter_messages(log_time_order=False)
        assert any(setup.run.encode() in message.data for _, _, message in list(messages))
