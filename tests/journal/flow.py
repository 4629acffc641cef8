"""The simulator's market, and its random requests."""

CONFIG = """
[products.CL]
exchange = "NYMEX"
tick = "0.01"
multiplier = 1000
dynamic_percent = 1
protection = "0.10"
margin = 100
hours = { pre_open = "09:25", open = "09:30", close = "09:20" }
crosses = { g = {}, c = { allocation_percent = 40 } }
contracts.CLK0 = { settlement = "41.00" }
contracts.CLM0 = { settlement = "41.00" }
# months

[differentials.CLTK0]
kind = "tas"
contracts = ["CLK0"]

[accounts."*"]
cross_consent = true
max_order_qty = 9
max_orders_per_second = 25
max_loss = 4000

[sessions."*"]
operator = true

[sessions.FIX42]
cancel_on_disconnect = true

[fix]
max_clock_skew_s = 0

[upstream]
heartbeat_s = 3600
market_data = false

[capacity]
orders = 1000
accounts = 16
sessions = 8
"""
VENUE_CONFIG = CONFIG.replace("dynamic_percent = 1", "").replace("max_loss = 4000", "")


def edited(config, rng):
    return rng.choice(
        [
            config.replace("# months", f'contracts.CLX{len(config)} = {{ settlement = "41.00" }}\n# months'),
            config.replace("max_order_qty = 9", "max_order_qty = 7"),
            config.replace("margin = 100", 'margin = 100\ndaily_limit = "0.20"') if "daily" not in config else config,
            config.replace("orders = 1000\n", "orders = 2000\n"),
        ]
    )


def _terms(rng):
    symbol = rng.choice(["CLK0", "CLK0", "CLK0", "CLM0", "CLTK0"])
    ticks = rng.randint(-2, 2) if symbol == "CLTK0" else 4100 + rng.randint(-6, 6) * rng.choice([1] * 9 + [9])
    return symbol, f"{ticks / 100:.2f}", rng.randint(1, 10)


def fix_request(client, rng):
    id, (symbol, price, qty) = f"{client.name}-{len(client.requests)}", _terms(rng)
    accepted = [message for message in client.messages[-12:] if message.get(39) in (b"0", b"1") and message.get(44)]
    if not accepted or rng.random() < 0.65:
        fields = [(1, rng.choice("AB")), (21, 1), (55, symbol), (54, rng.randint(1, 2)), (38, qty), (40, 2)]
        client.send(b"D", id, [*fields, (44, price), (59, rng.choice([0, 0, 0, 1, 3]))])
        return
    order = rng.choice(accepted)
    fields = [(41, order.get(11)), (55, order.get(55)), (54, order.get(54)), (38, qty)]
    if rng.random() < 0.5:
        client.send(b"F", id, fields)
    else:
        client.send(b"G", id, [*fields, (21, 1), (40, 2), (44, price if order.text(55) == symbol else order.get(44))])


def json_request(client, rng, plain):
    """A `plain` request is one that any venue takes."""
    id, (symbol, price, qty) = f"j{rng.getrandbits(32)}", _terms(rng)
    order = {"id": id, "account": rng.choice("BC"), "symbol": symbol, "side": rng.choice(["buy", "sell"]), "qty": qty}
    sides = {side: {"id": id + side, "account": account, "qty": qty} for side, account in (("buy", "C"), ("sell", "D"))}
    requests = [("order", order | {"price": price})] * 3 + [
        ("cancel", {"id": rng.choice(client.events or [order])["id"] or id}),
        ("set_account", {"account": rng.choice("AB"), "state": rng.choice(["active"] * 3 + ["killed"])}),
    ]
    special = [
        ("order", order | {"price": price, "display_qty": 1, "smp_id": "S"}),
        ("order", order | {"price": price, "cross_id": rng.choice("gh")}),
        ("order", order | {"kind": "stop", "stop_price": price}),
        ("cross", {"id": id, "protocol": "c", "symbol": symbol, "price": price, **sides}),
        ("cross", {"id": id, "protocol": "c", "symbol": "CLM0", "price": "41.00", **sides}),
        ("block", {"id": id, "symbol": "CLTK0", "price": "0.01", "qty": qty, "buyer": "C", "seller": "D"}),
        rng.choice(
            [
                ("set_dynamic_limits", {"product": "CL", "percent": rng.randint(1, 2)}),
                ("set_price", {"kind": "settlement", "symbol": "CLK0", "price": "41.03"}),
                ("halt", {"symbol": "CLM0"}),
                ("resume", {"symbol": "CLM0"}),
            ]
        ),
    ]
    kind, fields = rng.choice(requests if plain else requests + special)
    client.send(kind, **fields)
