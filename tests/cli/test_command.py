"""`check`, `--version`, and mistakes on the command line."""

import os
import subprocess

import pytest

from gateway import __version__
from tests.support import LIMITGATE, ROOT, limitgate


def test_version():
    result = limitgate("--version")
    assert (result.returncode, result.stdout) == (0, f"limitgate {__version__}\n")


def test_check_counts_what_a_good_config_holds(in_process):
    result = in_process("check", "config/default.toml")
    counts = "4 products, 8 contracts, 0 differential books, 1 account, 1 session"
    assert (result.returncode, result.stdout, result.stderr) == (0, f"config/default.toml is valid: {counts}\n", "")


@pytest.mark.parametrize("command", [["check"], ["replay", "-", "--config"], ["serve", "--config"]], ids=str)
def test_a_bad_config_gets_one_line_with_the_file_key_and_cause(in_process, tmp_path, command):
    path = tmp_path / "desk.toml"
    path.write_text((ROOT / "config/default.toml").read_text().replace("dynamic_percent", "dynamic_pecent", 1))
    result = in_process(*command, path, input="")
    message = f"limitgate: {path}: products.CL.dynamic_pecent: unknown key; did you mean dynamic_percent?\n"
    assert (result.returncode, result.stdout, result.stderr) == (2, "", message)


@pytest.mark.parametrize(
    ("args", "message"),
    [
        ("rplay", "rplay"),
        ("check", "Missing argument"),
        ("check gone.toml", "gone.toml: no such file"),
        ("check config", "config: this is a folder, not a file"),
        ("replay gone.jsonl", "gone.jsonl: no such file"),
        ("replay gone", "the bundled scenarios are 2020-03-19, crosses, priced-later, special-limits"),
        ("replay data/0000000001.journal", "replay the whole folder, data"),
        ("replay config/full.toml", "give it with --config"),
        ("replay - --confg x", "--confg"),
        ("serve --clock sundial", "--clock"),
        ("serve --fix-port 65536", "--fix-port"),
    ],
)
def test_a_mistake_is_named_and_exits_with_2(in_process, args, message):
    result = in_process(*args.split(), input="")
    assert (result.returncode, result.stdout) == (2, "")
    assert message in result.stderr
    assert "Traceback" not in result.stderr


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
@pytest.mark.parametrize("args", ["check config/default.toml", "replay config/scenarios/crosses.jsonl"])
def test_a_full_disk_behind_standard_output(args):
    with open("/dev/full", "w") as full:
        result = subprocess.run([*LIMITGATE, *args.split()], stdout=full, stderr=subprocess.PIPE, text=True, cwd=ROOT)
    assert (result.returncode, result.stderr) == (2, "limitgate: [Errno 28] No space left on device\n")


def test_check_and_serve_name_every_missing_password_and_file_at_once(tmp_path):
    path = tmp_path / "desk.toml"
    more = '[sessions.A]\npassword_env = "NO_A"\n[tls]\ncert_file = "desk.toml"\nkey_file = "gone.key"\n'
    more += '[upstream]\naddress = "127.0.0.1:1"\npassword_env = "NO_B"\n'
    path.write_text((ROOT / "config/default.toml").read_text() + more)
    for args, code in ((["check", path], 0), (["serve", "--config", path], 2)):
        result = limitgate(*args)
        first, second, third = result.stderr.splitlines()
        assert result.returncode == code and "NO_A is empty" in first and "NO_B is empty" in second
        assert third.endswith(f"tls.key_file: cannot read {tmp_path / 'gone.key'}")


def test_check_says_when_nobody_could_trade(tmp_path, in_process):
    text = (ROOT / "config/default.toml").read_text()
    (tmp_path / "desk.toml").write_text(text[: text.index('[accounts."*"]')])
    result = in_process("check", tmp_path / "desk.toml")
    assert result.returncode == 0 and "every order is refused" in result.stderr and "nobody can log on" in result.stderr
