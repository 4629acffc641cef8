"""A FIX client's connection."""

import asyncio
import logging

from gateway.config.model import Session as Entry
from gateway.fix.connection import FixConnection
from gateway.fix.contract import Settings
from gateway.fix.errors import BusinessReject, LogonRefused
from gateway.fix.message import Message, build, format_timestamp, printable
from gateway.fix.session import Session
from gateway.fix.store import EngineStore
from gateway.fix.tags import BusinessRejectReason, MsgType, Tag
from gateway.server import access
from gateway.server.hub import Hub
from kernels.model.messages import Report
from kernels.port import entries

_ORDER_TYPES = (MsgType.NEW_ORDER_SINGLE, MsgType.ORDER_CANCEL_REQUEST, MsgType.ORDER_CANCEL_REPLACE_REQUEST)
log = logging.getLogger("limitgate")


class ClientConnection(FixConnection):
    entry: Entry

    def __init__(self, hub: Hub) -> None:
        super().__init__(hub)
        config = hub.config
        settings = Settings(
            logon_timeout_s=config.capacity.logon_timeout_s,
            sending_time_tolerance_s=config.fix.max_clock_skew_s or None,
        )
        self.session = Session(settings, None, self, self)
        self._admitted_row = 0

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        super().connection_made(transport)
        self.session.start(self.hub.wall_ns())
        if self.is_one_too_many():
            self.session.logout(self.connection_limit(), self.hub.wall_ns())

    def admit(self, logon: Message) -> EngineStore:
        target = logon.require(Tag.TARGET_COMP_ID)
        if target != self.hub.config.fix.comp_id.encode():
            raise LogonRefused(f"TargetCompID is {printable(target)}, not {self.hub.config.fix.comp_id}", silent=True)
        name = logon.require(Tag.SENDER_COMP_ID).decode(errors="surrogateescape")
        try:
            row, self.entry = access.admit(self.hub, name, logon.get(Tag.PASSWORD) or logon.get(Tag.RAW_DATA) or b"")
        except access.Refused as refusal:
            raise LogonRefused(str(refusal), silent=refusal.stranger) from None
        if self.hub.is_connected(row):
            raise LogonRefused("that session is connected already", silent=True)
        self._admitted_row, self.store = row, EngineStore(self.hub, row, self._encode_again)
        if self.entry.reset_on_logon:
            self.store.reset()
        return self.store

    def on_logon(self) -> None:
        name, accounts = self.session.target_comp_id, self.entry.accounts
        self.attach(self._admitted_row, accounts[0].encode() if accounts and len(accounts) == 1 else name)
        access.arrive(self.hub, self.row)
        log.info("'%s' logged on from %s, over %s", printable(name), self.peer, self.session.begin_string.decode())
        self.hub.driver.run()

    def on_message(self, message: Message) -> None:
        if message.msg_type not in _ORDER_TYPES:
            raise BusinessReject(BusinessRejectReason.UNSUPPORTED_MESSAGE_TYPE)
        self.run_in_kernels(message)

    def _encode_again(self, report: Report) -> bytes | None:
        driver = self.hub.driver
        driver.port.report = report
        if length := entries.encode_again(driver.address, self.row, 0):
            return driver.outbox[:length].tobytes()
        if not (described := self.describe(report)):
            return None
        header = [
            (Tag.MSG_SEQ_NUM, b"%d" % report.fix_seq),
            (Tag.SENDER_COMP_ID, self.session.sender_comp_id),
            (Tag.TARGET_COMP_ID, self.session.target_comp_id),
            (Tag.SENDING_TIME, format_timestamp(report.sent_ns)),
        ]
        return build(self.session.begin_string, described[0], [*header, *described[1]])

    def on_reject(self, message: Message) -> None:
        seq, text = (printable(message.get(tag) or b"") for tag in (Tag.REF_SEQ_NUM, Tag.TEXT))
        log.warning("'%s' rejected our message %s: %s", printable(self.session.target_comp_id), seq, text)

    def on_gap_filled(self, begin: int, end: int) -> None:
        pass

    def on_gap_closed(self) -> None:
        pass

    def on_closed(self, clean: bool, reason: str) -> None:
        row, name = self.row, printable(self.session.target_comp_id)
        self.detach()
        if row:
            log.info("'%s' left: %r", name, reason)
            access.depart(self.hub, row, self.entry, logged_out=clean)
        elif name:
            log.warning("Refused the logon of '%s' from %s: %s", name, self.peer, reason)
