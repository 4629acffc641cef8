"""Market data at any depth, and for subscribers that do not keep up."""

import random
import socket
import ssl

import pytest

from gateway.engine.kernel.port import MAX_WAITING_TRADES
from gateway.fix_edge.market_data import BACKED_UP_BYTES
from tests.fix.market import CONFIG, cancel, entries, market_data
from tests.servers import FixPeer, order_body, running, tags, until
from tests.support import certificate


async def everything_so_far(peer):
    peer.send("1", "112=now|")
    messages = []
    while (message := await peer.read()).get(112) != b"now":
        messages.append(message)
    return messages


def apply(book, messages, depth=None):
    """Each entry must fit the book as it stands. Gives the quantity traded."""
    traded_qty = 0
    for message in messages:
        assert len(message.raw) <= 65_536
        for *action, side, price, qty in entries(message):
            if side == "2":
                traded_qty += int(qty)
            elif action == ["2"]:
                del book[side, price]
            else:
                assert ((side, price) in book) == (action == ["1"]) and book.get((side, price)) != qty
                book[side, price] = qty
                assert not depth or sum(key[0] == side for key in book) <= depth
    return traded_qty


def engine_book(gate, depth=None, row=1):
    """Added up from the orders, and not from the ladders that the feeds read."""
    levels = {}
    for order in gate.hub.engine.orders:
        if order.order_id and order.contract == row and not order.stop_ticks:
            key = order.side, order.price_ticks
            levels[key] = levels.get(key, 0) + order.shown_qty
    book = {}
    for side, name in ((1, "0"), (-1, "1")):
        for ticks in sorted((ticks for its, ticks in levels if its == side), reverse=side > 0)[: depth or None]:
            book[name, f"{ticks / 100:.2f}"] = str(levels[side, ticks])
    return book


def random_request(rng, number):
    side, earlier = rng.choice(["buy", "sell"]), rng.randrange(max(number - 60, 0), number + 1)
    price = f"{41.28 + (1 if side == 'sell' else -1) * rng.randrange(-3, rng.choice([6, 40])) / 100:.2f}"
    if rng.random() < 0.35:
        return "F", cancel(number, earlier)
    body = order_body(number, side, rng.randint(2, 9), price)
    return ("G", f"41={earlier}|{body}") if rng.random() < 0.3 else ("D", body + "210=2|" * (rng.random() < 0.1))


@pytest.mark.parametrize("seed", range(3))
async def test_increments_add_up_to_the_book_at_every_depth(seed):
    rng, depths = random.Random(seed), (1, 2, 7, 25, 101, 0)
    async with running(CONFIG) as gate:
        trader, peers = await gate.fix(), {depth: await gate.fix(f"D{depth}") for depth in depths}
        books, traded = {depth: {} for depth in depths}, dict.fromkeys(depths, 0)
        for depth, peer in peers.items():
            await peer.ask("V", market_data("m", depth=depth))
        for number in range(900):
            trader.send(*random_request(rng, number))
            if rng.random() < 0.3:
                await everything_so_far(trader)
                depth = rng.choice(depths)
                traded[depth] += apply(books[depth], await everything_so_far(peers[depth]), depth)
                assert books[depth] == engine_book(gate, depth)
                assert traded[depth] == gate.hub.engine.contracts[1].traded_qty
        assert len(books[0]) > 20 and traded[0] > 100


async def test_a_book_too_deep_for_a_snapshot_comes_whole_in_increments():
    async with running(CONFIG) as gate:
        trader, fix = await gate.fix("TRADER"), await gate.fix()
        for ticks in range(1, 3001):
            trader.send("D", order_body(ticks, "buy", 1, f"{ticks / 100:.2f}"))
        await everything_so_far(trader)
        snapshot = await fix.ask("V", market_data("once", kind=0, depth=0))
        assert (len(entries(snapshot)), entries(snapshot)[0]) == (500, ("0", "30.00", "1"))
        fix.send("V", market_data("m", depth=0))
        apply(book := {}, await everything_so_far(fix))
        assert book == engine_book(gate) and len(book) == 3000
        await trader.ask("F", cancel("c", 1))
        assert entries(await fix.read()) == [("2", "0", "0.01", "")]
        trader.send("q", "11=all|530=7|60=20200319-14:00:00|")
        await everything_so_far(trader)
        del book["0", "0.01"]
        apply(book, await everything_so_far(fix))
        assert book == {}


async def deaf_subscriber(gate):
    deaf = await gate.fix("DEAF")
    await deaf.ask("V", market_data("m", depth=0))
    deaf.writer.transport.pause_reading()
    row = gate.hub.driver.session_row("DEAF")
    connection = gate.hub.streams[row]
    connection.transport.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 4096)
    return deaf, connection, gate.hub.driver.feeds.subscriber(row)


async def churn(trader, first, count):
    for number in range(first, first + count):
        trader.send("D", order_body(number, "buy", 1, f"{40 + number % 100 / 100:.2f}"))
        if number % 10 == 0:
            trader.send("D", order_body(f"s{number}", "sell", 1, "40.00"))
    await everything_so_far(trader)


async def test_a_slow_subscriber_gets_its_book_conflated_and_every_trade():
    async with running(CONFIG) as gate:
        trader, (deaf, connection, subscriber), sent = await gate.fix(), await deaf_subscriber(gate), 0
        while not subscriber.is_backed_up:
            await churn(trader, sent, 500)
            sent += 500
        await churn(trader, sent, 20_000)  # which would make 400 KB of updates
        assert connection.transport.get_write_buffer_size() < 2 * BACKED_UP_BYTES
        deaf.writer.transport.resume_reading()
        book, traded_qty, wanted = {}, 0, engine_book(gate)
        while book != wanted or traded_qty != gate.hub.engine.contracts[1].traded_qty:
            traded_qty += apply(book, [await deaf.read()])


@pytest.mark.parametrize("last", ["halt", "logout", "stop"])
async def test_the_trades_that_wait_for_it_go_before_a_status_or_a_logout(last):
    async with running(CONFIG) as gate:
        trader, (deaf, connection, subscriber), sent = await gate.fix(), await deaf_subscriber(gate), 0
        deaf.send("e", "324=s|55=CLK0|263=1|")
        while subscriber.waiting_trades < 200:
            await churn(trader, sent, 500)
            sent += 500
        if last == "halt":
            await (await gate.json("OPERATOR")).ask("halt", symbol="CLK0")
        elif last == "logout":
            deaf.send("5")
            await until(lambda: connection.closing)
        else:
            connection.leave("the gateway is stopping")
        deaf.writer.transport.resume_reading()
        book, traded_qty = {}, 0
        while (message := await deaf.read()).msg_type != b"5" and message.get(326) != b"2":
            traded_qty += apply(book, [message] if message.msg_type == b"X" else [])
        assert traded_qty == gate.hub.engine.contracts[1].traded_qty


async def test_a_connection_gets_only_so_many_copies_of_a_deep_book():
    async with running(CONFIG) as gate:
        fix = await gate.fix()
        for ticks in range(1, 121):
            await fix.order(ticks, "buy", 1, f"{ticks / 100:.2f}")
        sizes = [len(entries(await fix.ask("V", market_data(id, depth=0)))) for id in "abcde"]
        assert sizes == [120, 120, 120, 120, 100]
        assert tags(await fix.ask("V", market_data("f", depth=101)), 35, 281) == ("Y", "2")
        assert len(entries(await fix.ask("V", market_data("g", kind=0, depth=0)))) == 120


async def test_one_that_is_too_many_trades_behind_is_dropped(caplog):
    async with running(CONFIG) as gate:
        trader, fix = await gate.fix("TRADER"), await gate.fix()
        await fix.ask("V", market_data("m", types="2"))
        gate.hub.driver.feeds.subscriber(gate.hub.driver.session_row("DESK")).waiting_trades = MAX_WAITING_TRADES
        await churn(trader, 0, 1)
        logout = await fix.read()
        assert logout.msg_type == b"5" and "1,048,576 trades behind" in logout.text(58)
        assert "Dropped 'DESK'" in caplog.text
        fix.drop()
        await until(lambda: len(gate.hub.connections) == 1)
        assert gate.hub.engine.scratch.feeds == 0


async def test_updates_go_back_the_way_that_their_request_came():
    async with running(CONFIG) as gate:
        fix = await gate.fix(log_on=False)
        await fix.ask("A", "98=0|108=30|", header="50=AT_LOGON|142=US|")
        named = market_data("m").replace("55=CLK0|", "55=CL|167=FUT|200=202005|")
        fix.send("V", named, header="50=TRADER|")
        fix.send("D", order_body("a", "buy", 1, "41.00"))
        snapshot, _, update = [await fix.read() for _ in range(3)]
        for message, msg_type in ((snapshot, "W"), (update, "X")):
            assert tags(message, 35, 57, 143, 55, 200) == (msg_type, "TRADER", "US", "CL", "202005")
        assert [message.seq for message in (snapshot, update)] == [2, 4]


async def test_the_numbers_that_updates_took_outlast_a_restart(tmp_path):
    async with running(CONFIG, data=tmp_path) as gate:
        fix = await gate.fix()
        await fix.ask("V", market_data("m"))
        await fix.order("a", "buy", 1, "41.00", "59=1|")
        assert (await fix.read()).seq == 4
        fix.drop()
        await until(lambda: not gate.hub.connections)
    for snapshot in tmp_path.glob("*.snapshot"):
        snapshot.unlink()
    async with running(CONFIG, data=tmp_path) as gate:
        fix = await gate.fix(log_on=False)
        fix.seq = 4
        assert (await fix.ask("A", "98=0|108=30|")).seq == 5
        fix.send("2", "7=2|16=4|")
        assert [tags(await fix.read(), 35, 34) for _ in range(3)] == [("4", "2"), ("8", "3"), ("4", "4")]


@pytest.mark.parametrize("way", ["tls", "sync"])
async def test_a_subscriber_whose_socket_uvloop_keeps_gets_the_same(way, tmp_path):
    cert, key = certificate(tmp_path)
    config = CONFIG + f'[tls]\ncert_file = "{cert}"\nkey_file = "{key}"\n' * (way == "tls")
    async with running(config, data=tmp_path / "data", sync=way == "sync") as gate:
        context = ssl.create_default_context(cafile=cert) if way == "tls" else None
        links = [await gate.connect(gate.addresses.fix, ssl=context) for _ in range(2)]
        trader, fix = [
            await FixPeer(*link, name, "FIX.4.4", gate.wall).log_on() for link, name in zip(links, "TS", strict=True)
        ]
        await fix.ask("V", market_data("m", depth=0))
        await churn(trader, 0, 2000)
        book, traded_qty, wanted = {}, 0, engine_book(gate)
        while book != wanted or traded_qty != 200:
            traded_qty += apply(book, [await fix.read()])
        assert not any(connection.is_lent for connection in gate.hub.connections)
