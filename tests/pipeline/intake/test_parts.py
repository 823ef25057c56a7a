import inspect
from pathlib import Path

import bluelight
from bluelight.avls import logs
from bluelight.pipeline.intake import kinds, parts

PACKAGE = Path(bluelight.__file__).parent


def test_the_reading_code_lists_every_file_that_decides_what_a_part_holds():
    listed = {PACKAGE / name for name in parts.READING_CODE}
    assert all(path.exists() for path in listed)
    readers = [kinds.read_source, kinds.Table, kinds.log_batches, kinds.activation_rows, kinds.incident_rows]
    for reader in [*readers, logs.with_second_passes, kinds.with_months, parts.file_rows]:
        file = Path(inspect.getfile(reader))
        assert any(file.is_relative_to(path) for path in listed), file
