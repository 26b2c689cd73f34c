"""The laboratory's own details, in lab.toml."""

import tomli_w

from daq.errors import InputError
from daq.files.laboratory import Laboratory
from daq.json_values import Json
from daq.laboratory.folder import DataFolder
from daq.storage import editing
from daq.storage.locks import changing
from daq.storage.saving import save_text
from daq.storage.versions import refuse_outdated, version_of


def laboratory(folder: DataFolder) -> Laboratory | None:
    return Laboratory.load(folder.lab_file) if folder.lab_file.is_file() else None


def _values(lab: Laboratory) -> Json:
    return lab.model_dump(exclude={"format"})


def for_the_form(folder: DataFolder) -> Json:
    """A file that cannot be read gives an empty form, which can take its place."""
    try:
        lab, problem = laboratory(folder), None
    except InputError as error:
        lab, problem = None, str(error)
    values = _values(lab) if lab else None
    return {"lab": values, "version": version_of(values), "problem": problem}


def save(folder: DataFolder, lab: Laboratory, version: str | None) -> None:
    """The earlier file is kept, whether it could be read or not."""
    path = folder.lab_file

    def edit(source: Json) -> None:
        for key in _values(lab).keys() - lab.source.keys():
            source.pop(key, None)
        source.update(lab.source)

    with changing(path.with_suffix(".form")):
        saved = for_the_form(folder)
        refuse_outdated("the laboratory's details", version, saved["lab"], _values(lab))
        if saved["lab"]:
            editing.change(path, edit)
            return
        if saved["problem"]:
            editing.keep_earlier(path)
        save_text(path, tomli_w.dumps(lab.source))
