import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of outside data. CI must have it; elsewhere its tests skip."""
    folder = Path(os.environ.get("RESTOREKIT_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not (folder / "paper").is_dir():
        stop = pytest.fail if os.environ.get("RESTOREKIT_NO_SKIPS") else pytest.skip
        stop("no outside data: set RESTOREKIT_DATA (see docs/contributing.md)")
    return folder
