import pytest

from tests.http.api import served


@pytest.fixture(autouse=True)
def state_home(tmp_path, monkeypatch):
    """`ctl` finds only this test's gateways."""
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    for name in ("LIMITGATE_TOKEN", "LIMITGATE_URL", "LIMITGATE_HTTP_HOSTS"):
        monkeypatch.delenv(name, raising=False)
    return tmp_path / "state"


@pytest.fixture
async def gate():
    async with served() as gate:
        yield gate
