"""The load generator against acceptors that misbehave: a benchmark that cannot notice a fault proves nothing."""

import contextlib
import dataclasses
import socket
import threading

import numpy as np
import pytest

from bench.errors import Failed
from bench.flows.generated import Shape, generate
from bench.wire.client import Check, Client, connect, read_fix
from bench.wire.dialects import Login, as_fix, as_json
from gateway.fix.message import build
from kernels.model.codes import Event
from tests.servers import process

FLOW = generate(Shape(commands=400))
SUCCESS = {b"D": "0", b"F": "4", b"G": "5"}


def report(request, exec_type=None):
    return build(b"FIX.4.4", b"8", [(11, request.get(11)), (150, exec_type or SUCCESS[request.msg_type])])


@contextlib.contextmanager
def acceptor(serve, logon_answer=b"A", check=Check.SUCCESS):
    """Gives a client of a thread that answers the Logon and then calls `serve(link)`."""

    def run():
        with listener.accept()[0] as link, contextlib.suppress(OSError):
            read_fix(link)
            link.sendall(build(b"FIX.4.4", logon_answer, [(58, "go away")]))
            serve(link)

    with socket.create_server(("127.0.0.1", 0)) as listener, connect(listener.getsockname()) as link:
        thread = threading.Thread(target=run, daemon=True)
        thread.start()
        yield Client("it", link, as_fix(FLOW, Login()), check)
    thread.join()


def test_a_stall_counts_against_every_request_that_fell_due_in_it():
    def hold_all_answers(link):
        link.sendall(b"".join([report(read_fix(link)) for _ in range(50)]))

    with acceptor(hold_all_answers) as client:
        trial = client.run(50, rate=1000)
    assert trial.due_ns.tolist() == list(range(0, 50_000_000, 1_000_000))
    assert (trial.noticed_ns >= trial.due_ns).all()
    assert (trial.latencies_ns >= 49_000_000 - trial.due_ns).all()


def test_requests_are_valid_fix_in_sequence_with_new_ids_lap_after_lap():
    seen, count = [], 2 * len(FLOW.commands) + 7

    def keep(link):
        for _ in range(count):
            seen.append(read_fix(link))  # which checks the length and the checksum
            link.sendall(report(seen[-1]))

    with acceptor(keep) as client:
        client.run(100)
        client.run(count - 100)
    assert [int(message.get(34)) for message in seen] == list(range(2, count + 2))
    places = {message.get(11): place for place, message in enumerate(seen)}
    assert len(places) == count
    for place, message in enumerate(seen):
        if message.msg_type != b"D":
            named = places[message.get(41)]
            assert place - len(FLOW.commands) < named < place
            assert seen[named].get(55) == message.get(55)


def test_answers_may_come_out_of_order_a_byte_at_a_time_among_other_messages():
    def untidy(link):
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        answers = [report(read_fix(link)) for _ in range(5)]
        others = build(b"FIX.4.4", b"0", []) + build(b"FIX.4.4", b"8", [(11, "yesterday's"), (150, "4")])
        for byte in others + b"".join(reversed(answers)):
            link.sendall(bytes([byte]))

    with acceptor(untidy) as client:
        assert (np.diff(client.run(5).answered_ns) <= 0).all()


def refuse_the_third(link):
    link.sendall(b"".join(report(read_fix(link), "8" if place == 2 else None) for place in range(5)))


def reject_the_last(link):
    link.sendall(b"".join([report(read_fix(link)) for _ in range(5)][:4]))
    link.sendall(build(b"FIX.4.4", b"3", [(58, "no such tag")]))


def ignore_all(link):
    while link.recv(1000):
        pass


def babble(link):
    link.sendall(b"x" * 300_000)
    ignore_all(link)


@pytest.mark.parametrize(
    ("serve", "patience_s", "complaint"),
    [
        (refuse_the_third, 20, "1 wrong answers; the first is rejected, not"),
        (reject_the_last, 20, "closed the connection, with 4 of 5 requests answered.*no such tag"),
        (ignore_all, 0.05, "fell silent, with 0 of 5"),
        (babble, 20, "bytes that end no message"),
    ],
)
def test_a_fault_fails_the_run_and_is_named(serve, patience_s, complaint):
    with acceptor(serve) as client, pytest.raises(Failed, match=complaint):
        client.patience_s = patience_s
        client.run(5)


def test_refusals_by_a_users_acceptor_are_counted():
    with acceptor(refuse_the_third, check=Check.FITTING) as client:
        assert client.run(5).refused == 1


def test_a_refused_logon_gives_the_acceptors_words():
    with pytest.raises(Failed, match=r"Logon was refused.*go away"), acceptor(ignore_all, logon_answer=b"5"):
        pass


@pytest.fixture(scope="module")
def gateway(tmp_path_factory):
    config = tmp_path_factory.mktemp("bench") / "config.toml"
    config.write_text(FLOW.config)
    with process("--config", config) as running:
        yield running


@pytest.mark.parametrize("dialect", ["fix", "json"])
def test_the_gateway_answers_each_lap_as_rehearsed_and_a_wrong_fill_is_noticed(gateway, dialect):
    script = as_fix(FLOW, Login()) if dialect == "fix" else as_json(FLOW)
    with connect(getattr(gateway, dialect)) as link:
        client, lap = Client("it", link, script, Check.EXACT), len(FLOW.commands)
        assert client.run(2 * lap).refused == 2 * np.sum(FLOW.answers.events == Event.REJECTED) > 0
        filled_qty = FLOW.answers.filled_qty.copy()
        filled_qty[filled_qty.argmax()] -= 1
        mistaken = dataclasses.replace(FLOW, answers=FLOW.answers._replace(filled_qty=filled_qty))
        client.script = script._replace(flow=mistaken)
        with pytest.raises(Failed, match=f"filled {filled_qty.sum() + 1} lots, not {filled_qty.sum()}"):
            client.run(lap)
