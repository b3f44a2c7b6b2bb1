import pytest

from services.sources.forums.kbs import reader
from tests.sources.forums.kbs.bbs import Bbs


@pytest.fixture
def bbs(tmp_path, use):
    return use(Bbs(tmp_path / "bbs"))


@pytest.fixture(autouse=True)
def restart():
    """Forget what the process knows of the file."""
    yield reader._indexes.clear
    reader._indexes.clear()
