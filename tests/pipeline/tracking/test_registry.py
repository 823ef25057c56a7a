import pytest
from helpers import registry

import bluelight


def test_rollback_retraces_the_champions_in_turn(unpack):
    folder = unpack(2) / "workspace"
    with registry(folder) as models:
        first = models.find(1)
        for _ in range(2):
            models.client.create_model_version(models.name, first.source, first.run_id)
    for version in (3, 2, 2):
        bluelight.promote(folder, version)
    with registry(folder) as models:
        assert models.former_champions() == [1, 3]

    assert bluelight.rollback(folder) == 3
    assert bluelight.rollback(folder) == 1
    with pytest.raises(bluelight.InputError, match="had no champion before it"):
        bluelight.rollback(folder)
