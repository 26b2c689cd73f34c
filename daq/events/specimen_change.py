"""The amendment that puts one specimen in place of another, with the values in which they differ."""

from daq.events.event import Amended
from daq.files.specimen import Specimen
from daq.json_values import Json


def _values(source: Json) -> Json:
    tables = {name: table for name, table in source.items() if isinstance(table, dict)}
    stated = {f"{name} {key}": value for name, table in tables.items() for key, value in table.items()}
    return stated | {"series": source.get("series")}


def specimen_replaced(before: Specimen | None, after: Specimen, time: float, entered: str) -> Amended:
    if before is None:
        return Amended(time, entered, specimen=after.as_json, specimen_before="none")
    old, new = _values(before.source), _values(after.source)
    # A default that is now left out, or now spelt out, is no change.
    meant, means = _values(before.model_dump()), _values(after.model_dump())
    same = {key for key in meant if meant[key] == means.get(key)}
    changed = [key for key in old | new if key not in same and str(old.get(key)) != str(new.get(key))]
    had, has = (
        "; ".join(f"{key}: {values.get(key) or 'not stated'}" for key in changed) or None
        for values in (old, new)
    )
    return Amended(
        time, entered, specimen=after.as_json, specimen_before=before.id, specimen_had=had, specimen_has=has
    )
