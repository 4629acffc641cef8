"""Time, and the consequences of each request."""

from gateway.engine.configure import business_day
from gateway.units import parse_time
from tests.twin import accounts, crosses, day, halts, operator, orders, prices
from tests.twin.world import SECOND, Refused, World, require


def _status(world, session, request):
    require(request["symbol"] in world.books, "unknown_symbol")
    world.say("status", **halts.status(world, world.books[request["symbol"]]))


REQUESTS = {
    "order": orders.place,
    "cancel": orders.cancel,
    "replace": orders.replace,
    "status": _status,
    "rfq": crosses.rfq,
    "cross": crosses.cross,
    "block": crosses.block,
}


class Twin(World):
    def __init__(self, config, now):
        super().__init__(config, now)
        self.calendar.start(now)
        for step in self.calendar.at(now):
            book = self.books[step.symbol]
            book.step, book.trade_date = step, step.trade_date
            if step.phase == "pre_open":
                book.trade_date = business_day(book.product.config, step.trade_date, -1)
            book.day_over, book.next_settlement = (True, book.settlement) if step.phase == "closed" else (False, None)
            book.state = halts.state_of(self, book)
            prices.restart_window(self, book)
        for book in self.books.values():
            halts.publish(self, book, quietly=True)

    def feed(self, request):
        self.events = []
        self._advance(parse_time(request["time"]) if "time" in request else self.now)
        kind, session = request["type"], request.get("session", "default")
        try:
            if kind in REQUESTS:
                REQUESTS[kind](self, session, request)
            else:
                if kind != "clock":
                    operator.COMMANDS[kind](self, request)
                self.say("ack", session=session, request=kind)
        except Refused as refusal:
            self.say("rejected", session=session, id=request.get("id"), request=kind, reason=str(refusal))
        self._conclude()
        return self.events

    def _timers(self):
        yield self.calendar.next_ns
        yield from (book.halt_until for book in self.books.values())
        yield from (book.cross.due for book in self.books.values() if book.cross)
        yield from (product.step_due or 0 for product in self.products.values())

    def _advance(self, until):
        changed = True  # a whole second is worth a visit only if something happened since the last one
        while True:
            timers = [time for time in self._timers() if time > self.now]
            due = min([*timers, (self.now // SECOND + 1) * SECOND] if changed else timers)
            if due > until:
                break
            self.now, said = due, len(self.events)
            day.follow(self, list(self.calendar.due(due)))
            self._conclude()
            if due % SECOND == 0:
                for account in list(self.accounts.values()):
                    accounts.check_loss(self, account)
                self._conclude()
            changed = due % SECOND != 0 or len(self.events) > said
        self.now = until

    def _follow_special_limits(self):
        primaries = [product for product in self.products.values() if product.primary is product]
        return any([halts.follow_special_limits(self, product) for product in primaries])  # noqa: C419

    def _conclude(self):
        while True:
            said = len(self.events)
            for product in self.products.values():
                if product.step == "widen":
                    halts.follow_special_limits(self, product)  # the group reopens at its new level
            for book in self.books.values():
                halts.update_state(self, book)
                if book.cross and book.cross.due <= self.now:
                    crosses.finish_waiting(self, book)
                orders.enter_elected(self, book)
            filled, self.just_filled = self.just_filled, []
            for account in filled:
                for member in accounts.chain(self, account):
                    accounts.check_loss(self, member)
            if not self._follow_special_limits() and len(self.events) == said:
                break
        for book in self.books.values():
            halts.publish(self, book)
