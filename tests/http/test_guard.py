"""The token, other origins, and other names."""

import json
import stat

import pytest

from gateway.errors import UserError
from gateway.http.site import ACCOUNT_VIEWS
from gateway.http.tokens import running_gateways
from tests.http.api import served

HALT = {"type": "halt", "product": "CL"}


async def is_halted(gate):
    return (await gate.api.rows("markets"))[0]["state"] == "halted"


@pytest.mark.parametrize("header", [None, "Bearer", "Bearer wrong", "Bearer é", "Basic {token}", "{token}"])
async def test_commands_and_account_data_need_the_token(gate, header):
    headers = {"Authorization": header.format(token=gate.gateway.site.token)} if header else {}
    assert (await gate.api.request("POST", "/api/commands", json=HALT, headers=headers))[0] == 401
    assert {(await gate.api.request("GET", f"/api/{view}", headers=headers))[0] for view in ACCOUNT_VIEWS} == {401}
    assert not await is_halted(gate)


async def test_without_the_token_only_the_market_shows(gate):
    assert (await gate.api.request("GET", "/api/book?symbol=CLK0"))[0] == 200
    status, state = await gate.api.request("GET", "/console/state")
    assert status == 200 and not state.keys() & {"accounts", "refusals"}


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Host": "rebound.example", "Origin": "http://rebound.example"},
        {"Host": "127.0.0.1.rebound.example:9880"},
    ],
)
async def test_a_page_from_elsewhere_is_refused_even_with_the_token(gate, headers):
    headers = headers | gate.api.signed
    assert (await gate.api.request("POST", "/api/commands", json=HALT, headers=headers))[0] == 403
    for path in ("/metrics", "/api/markets", "/console/state", "/"):
        assert (await gate.api.request("GET", path, headers=headers))[0] == 403
    assert (await gate.api.request("GET", "/healthz", headers=headers))[0] == 200
    assert not await is_halted(gate)


async def test_the_names_that_are_answered(monkeypatch):
    monkeypatch.setenv("LIMITGATE_HTTP_HOSTS", "gateway, Risk.example")
    async with served() as gate:
        for host in ("localhost:1", "[::1]:9880", "192.0.2.1", "gateway:9880", "risk.example."):
            headers = {"Host": host, "Origin": f"https://{host}"}
            assert (await gate.api.request("GET", "/api/markets", headers=headers))[0] == 200


async def test_what_is_no_http_leaves_no_traceback(gate, caplog):
    for data in (b"8=FIX.4.4\x019=5\x01\r\n\r\n", b"GET / HTTP/1.1\r\nHost: " + b"x" * 20_000 + b"\r\n\r\n"):
        reader, writer = await gate.connect(gate.gateway.http)
        writer.write(data)
        assert b" 400 " in await reader.readline()
    assert "Traceback" not in caplog.text


async def test_the_token_file_is_private_and_goes_with_its_gateway(state_home):
    async with served() as gate:
        [file] = (state_home / "limitgate").iterdir()
        assert (stat.S_IMODE(file.stat().st_mode), stat.S_IMODE(file.parent.stat().st_mode)) == (0o600, 0o700)
        text = file.read_text()
        assert json.loads(text)["token"] == gate.gateway.site.token
    assert not file.exists()
    file.write_text(text)  # as a crash leaves it
    assert running_gateways() == [] and not file.exists()


async def test_a_folder_that_others_can_write_is_not_used(state_home):
    (state_home / "limitgate").mkdir(parents=True)
    (state_home / "limitgate").chmod(0o777)
    async with served() as gate:
        assert not any((state_home / "limitgate").iterdir())
        assert [card.token for card in running_gateways()] == [gate.gateway.site.token]


async def test_a_token_from_the_environment(monkeypatch):
    monkeypatch.setenv("LIMITGATE_TOKEN", "a-token-of-our-own\n")
    async with served() as gate:
        assert gate.gateway.site.token == "a-token-of-our-own"
    monkeypatch.setenv("LIMITGATE_TOKEN", "short")
    with pytest.raises(UserError, match="at least 16"):
        async with served():
            pass
