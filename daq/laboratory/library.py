"""The lab's beams, methods and drills, and the pictures that reports show."""

import functools
import hashlib
import io
from dataclasses import asdict
from pathlib import Path

import tomli_w

from daq.errors import InputError
from daq.files.document import Document, presets
from daq.files.specimen import Specimen
from daq.json_values import Json
from daq.laboratory.folder import DataFolder
from daq.laboratory.names import NOT_TEXT, file_stem, files_in, readable, same_name
from daq.laboratory.summary import beam_version
from daq.messages import Message, mm
from daq.progress import Progress
from daq.storage import editing
from daq.storage.locks import changing
from daq.storage.saving import cannot_write, move, replacing, save_text
from daq.storage.versions import differences, refuse_outdated, version_of

PICTURES = "photographs"
THUMBNAIL = (320, 320)


@functools.lru_cache(20_000)
def _described(kind: type[Document], path: Path, stamp: object) -> Json:
    try:
        document = kind.load(path)
    except InputError as error:
        return {"error": str(error)}
    found = {"source": document.as_json, "version": version_of(document.source)}
    if isinstance(document, Specimen):
        size = Message("{:.4g}", mm(document.section.width, document.section.height).parted_by(" × "))
        found |= {"size": size, "bar": document.bars.in_words, "beam": beam_version(document)}
    return found


def catalogue(folder: DataFolder, kind: type[Document]) -> list[Json]:
    """The presets and the lab's own. A file that cannot be used says why, and hides no other."""
    own = {path.stem: path for path in files_in(folder.path / kind.folder, ".toml")}
    entries = []
    for name, path in (presets(kind.folder) | own).items():
        try:
            status = path.stat()
        except FileNotFoundError:
            continue
        if readable(name) == name:
            found = _described(kind, path, (status.st_ino, status.st_size, status.st_mtime_ns))
        else:
            found = {"error": f"{readable(str(path))}: {NOT_TEXT}"}
        entries.append({"name": readable(name), "own": name in own} | found)
    return entries


def specimen_of(folder: DataFolder, given: Json | str) -> Specimen:
    return folder.load(Specimen, given) if isinstance(given, str) else Specimen.build(given, "Specimen")


def _shelf(folder: DataFolder) -> Path:
    return folder.path / Specimen.folder


def _own(folder: DataFolder, name: str) -> Path:
    for path in folder.own_files(Specimen):
        if path.stem == name:
            return path
    raise InputError(f"{name}: is no longer in the library. Save it as a new beam.")


def _namesakes(folder: DataFolder, specimen: Specimen) -> list[str]:
    return [name for name in folder.files(Specimen) if same_name(name, file_stem(specimen.id))]


def save(folder: DataFolder, tables: Json, was: str | None, version: str | None) -> str:
    """As a new beam, or in place of the one that `was`. Returns its name in the library."""
    specimen = Specimen.build(tables, "Specimen")

    def edit(source: Json) -> None:
        refuse_outdated("this beam", version, source, specimen.source)
        source.clear()
        source.update(specimen.source)

    with changing(_shelf(folder)):
        before, path = _own(folder, was) if was else None, _shelf(folder) / f"{file_stem(specimen.id)}.toml"
        if before and Specimen.load(before).id == specimen.id:
            path = before
        elif others := [name for name in _namesakes(folder, specimen) if name != was]:
            whose = "a published example" if others[0] in presets(Specimen.folder) else "another beam"
            raise InputError(f'Specimen: id: "{specimen.id}" is the name of {whose}. Give this one its own.')
        if before is None:
            save_text(path, tomli_w.dumps(specimen.source))
            return path.stem
        editing.change(before, edit)
        try:
            if path.name != before.name:  # a crash before this leaves the new values under the old name
                move(before, path)
        except OSError as error:
            raise cannot_write(path, error) from None
    return path.stem


def keep(folder: DataFolder, specimen: Specimen) -> None:
    """So that the next beam can be copied from it. One that is there already is left alone."""
    with changing(_shelf(folder)):
        if not _namesakes(folder, specimen):
            save_text(_shelf(folder) / f"{file_stem(specimen.id)}.toml", tomli_w.dumps(specimen.source))


def remove(folder: DataFolder, name: str) -> None:
    with changing(_shelf(folder)):
        editing.keep_earlier(path := _own(folder, name))
        path.unlink()


def unlike(folder: DataFolder, tested: Specimen) -> list[Json]:
    """Where the library's beam of that name (`saved`) differs from a test's own copy (`yours`)."""
    for path in folder.own_files(Specimen):
        if same_name(path.stem, file_stem(tested.id)):
            status = path.stat()
            found = _described(Specimen, path, (status.st_ino, status.st_size, status.st_mtime_ns))
            if "source" in found and found["beam"] != beam_version(tested):
                return [asdict(one) for one in differences(found["source"], tested.as_json)]
    return []


def add_picture(folder: DataFolder, data: bytes, name: str, progress: Progress) -> str:
    """Its name comes from its content too, so that it never replaces another."""
    from daq.report.photographs import check_picture

    progress(f"Checking {name}", None)
    check_picture(io.BytesIO(data), name)
    suffix = file_stem(Path(name).suffix).lower()[:5]
    kept = f"{PICTURES}/{file_stem(Path(name).stem)}-{hashlib.sha256(data).hexdigest()[:8]}.{suffix}"
    with replacing(folder.path / kept) as scratch:
        scratch.write_bytes(data)
    return kept


def thumbnail(folder: DataFolder, name: str, progress: Progress) -> bytes | None:
    from daq.report.photographs import photograph

    progress(f"Reading {name}", None)
    found = photograph(folder.path, name, THUMBNAIL)
    return found.data if found else None
