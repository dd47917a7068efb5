import json

import pytest


@pytest.fixture(scope="session")
def known(shared):
    """Values computed apart from peakturn."""
    return json.loads((shared / "feeders.json").read_text())
