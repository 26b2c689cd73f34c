import re
from random import Random

import pytest

from daq.logs.importer import Options
from tests.logs.reading import Read
from tests.logs.writer import Followed, pieces


@pytest.fixture
def read(tmp_path):
    """It also checks that every line is accounted for, and that following the file gives the same rows."""

    def saved(rows, saved_as="utf-8", **options):
        (path := tmp_path / "log.txt").write_bytes(
            data := "".join(f"{row}\n" for row in rows).encode(saved_as)
        )
        found = Read(path, Options(**options))
        counts = re.findall(r" (\d+) \(", found.account.split("\n")[1])
        assert sum(map(int, counts)) == len(rows)
        (growing := tmp_path / "growing.txt").unlink(missing_ok=True)
        Followed(growing, Options(**options)).write_all(
            pieces(data, Random(0), len(data) // 4)
        ).assert_rows_as_imported()
        return found

    return saved
