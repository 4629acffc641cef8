"""A QuickFIX acceptor with the habits of QuickFIX's example venues. It binds every interface: see `own_network`.

An order at 41.28 fills whole with no acknowledgement, and others rest. A cancel is confirmed under the order's own
id, or never if the order is unknown. Any other request is an unsupported message type. Orders are kept in memory only.
"""

import itertools
import os
import sys

import quickfix


class Venue(quickfix.Application):
    def __init__(self):
        super().__init__()
        self.orders, self.ids = {}, itertools.count(1)

    def ignore(self, *_):
        pass

    onCreate = onLogon = onLogout = toAdmin = toApp = fromAdmin = ignore

    def fromApp(self, message, session_id):
        kind = message.getHeader().getField(35)
        if kind == "D":
            order = {tag: message.getField(tag) for tag in (11, 54, 55, 38, 44)}
            if order[44] == "41.28":
                self.report(session_id, order, "2", {32: order[38], 31: order[44], 14: order[38], 6: order[44]})
            else:
                self.orders[order[11]] = order
                self.report(session_id, order, "0", {151: order[38]})
        elif kind != "F":  # as the engine would write it; raising the exception from Python crashes the wheel
            seq = message.getHeader().getField(34)
            self.send(session_id, "j", {45: seq, 372: kind, 380: "3", 58: "Unsupported Message Type"})
        elif order := self.orders.pop(message.getField(41), None):
            self.report(session_id, order, "4", {})

    def report(self, session_id, order, status, more):
        ids = {37: order[11], 17: str(next(self.ids))}
        self.send(session_id, "8", order | ids | {150: status, 39: status, 151: "0", 14: "0", 6: "0"} | more)

    def send(self, session_id, kind, fields):
        message = quickfix.Message()
        message.getHeader().setField(35, kind)
        for tag, value in fields.items():
            message.setField(tag, value)
        quickfix.Session.sendToTarget(message, session_id)


if __name__ == "__main__":
    settings, venue = quickfix.SessionSettings(sys.argv[1]), Venue()
    store, log = quickfix.FileStoreFactory(settings), quickfix.FileLogFactory(settings)
    acceptor = quickfix.SocketAcceptor(venue, store, settings, log)
    acceptor.start()
    print("ready", flush=True)
    sys.stdin.read()
    os._exit(0)
