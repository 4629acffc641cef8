"""A venue's books from its market data, in dicts. An entry is its values by tag, and prices are in cents."""

from decimal import Decimal, InvalidOperation

from kernels.runtime.records import LARGEST


def price_of(entry):
    try:
        price = Decimal(entry.get(270, "x"))
    except InvalidOperation:
        return None
    return round(price * 100) if abs(price) < 10**9 else None


def size_of(entry):
    whole = entry.get(271, "").partition(".")[0]
    return int(whole) if whole.isdigit() else 0


def is_behind(entry):
    return entry.get(1023, entry.get(290, "1")) != "1"


class Book:
    def __init__(self):
        self.sides = {"0": {}, "1": {}}
        self.deep = self.seen = False
        self.last_trade, self.traded_qty = None, 0

    def best(self, side):
        quotes = self.sides[side].values()
        price = (max if side == "0" else min)((price for price, _ in quotes), default=None)
        if price is None:
            return (-LARGEST if side == "0" else LARGEST), 0
        return price, sum(size for its, size in quotes if its == price)

    def update(self, entry, deletes):
        price = price_of(entry)
        key = entry.get(278, price)
        holders = (quotes for quotes in self.sides.values() if key in quotes)
        quotes = self.sides.get(entry[269]) if 269 in entry else next(holders, None)
        if quotes is None or is_behind(entry):
            return
        if deletes:
            for old in [key] if key in quotes else [old for old in quotes if key in (None, quotes[old][0])]:
                del quotes[old]
        elif price is not None or key in quotes:
            quote = quotes[key][0] if price is None else price, size_of(entry)
            if not self.deep:
                quotes.clear()
            quotes[key] = quote


class VenueBooks:
    def __init__(self, symbols):
        self.books, self.is_incremental = {symbol: Book() for symbol in symbols}, False

    def snapshot(self, symbol, entries):
        book, types = self.books[symbol], [entry[269] for entry in entries if not is_behind(entry)]
        book.deep |= types.count("0") > 1 or types.count("1") > 1
        book.sides = {"0": {}, "1": {}}
        for entry in entries:
            book.update(entry, False)
        trades = [entry for entry in entries if entry[269] == "2"]
        if trades and not self.is_incremental and trades[-1] != book.last_trade:
            book.last_trade = trades[-1]
            book.traded_qty += size_of(trades[-1]) * (book.seen and price_of(trades[-1]) is not None)
        book.seen = True

    def increments(self, symbol, entries):
        self.is_incremental = True
        for entry in entries:
            book = self.books.get(symbol := entry.get(55, symbol))
            if book and entry.get(269) != "2":
                book.update(entry, entry[279] == "2")
            elif book and entry[279] == "0" and price_of(entry) is not None:
                book.traded_qty += size_of(entry)
