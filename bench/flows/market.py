"""The generated flow's config, with every control on. Only `max_order_qty` and the breaker are ever hit."""

from dataclasses import dataclass

MONTHS = 5
TICK_NANOS = 10_000_000
SETTLEMENT_TICKS = 10_000
VARIANT_TICKS = 700
MAX_ORDER_QTY = 500
MAX_ORDER_NOTIONAL = 1_000_000_000
MAX_ORDERS_PER_SECOND = 1_000_000
ACCOUNTS_PER_FIRM = 10

_PRODUCT = """
[products.{name}]
exchange = "NYMEX"
tick = "0.01"
multiplier = 1000
dynamic_percent = 7
protection = "0.50"
band = "20.00"
velocity = {{ distance = "5.00", window_ms = 1000, pause_s = 5 }}
special_limits = ["30", "40", "50", "60"]
margin = 5000
crosses = {{ g = {{}}, a = {{}}, r = {{}}, c = {{}} }}
"""
_SHARED_LIMITS = f"""
max_order_qty = {MAX_ORDER_QTY}
max_order_notional = {MAX_ORDER_NOTIONAL}
max_open_orders = 1_000_000
max_position = 1_000_000_000
credit_limit = 1_000_000_000_000
max_triggers = 1_000_000
max_loss = 1_000_000_000_000
"""
_OWN_LIMITS = f"""max_orders_per_second = {MAX_ORDERS_PER_SECOND}
max_repeats = 1000
"""


@dataclass(frozen=True)
class Market:
    contracts: int = 10
    accounts: int = 20
    parents: int = 0  # the levels above each account, whose limits are checked too

    def symbols(self) -> list[str]:
        return [f"P{number // MONTHS}M{number % MONTHS}" for number in range(self.contracts)]

    def account_names(self) -> list[str]:
        return [f"ACCT{number}" for number in range(self.accounts)]

    def config(self) -> str:
        symbols = self.symbols()
        products = [symbol.partition("M")[0] for symbol in symbols[::MONTHS]]
        text = []
        for number, product in enumerate(products):
            text.append(_PRODUCT.format(name=product))
            for symbol in symbols[number * MONTHS : (number + 1) * MONTHS]:
                text.append(f'contracts.{symbol} = {{ settlement = "{SETTLEMENT_TICKS / 100:.2f}" }}\n')
        for number, account in enumerate(self.account_names()):
            text.append(f"\n[accounts.{account}]{_SHARED_LIMITS}{_OWN_LIMITS}products = {products}\n")
            for level in range(self.parents if number % ACCOUNTS_PER_FIRM == 0 else min(self.parents, 1)):
                firm = f"FIRM{number // ACCOUNTS_PER_FIRM}-{level}"
                text.append(f'parent = "{firm}"\n')
                if number % ACCOUNTS_PER_FIRM == 0:
                    text.append(f"\n[accounts.{firm}]{_SHARED_LIMITS}")
        return "".join(text) + '\n[sessions."*"]\n'
