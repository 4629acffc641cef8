"""The ways in which a message is turned down."""

from gateway.fix.tags import BusinessRejectReason, RejectReason


class Garbled(ValueError):
    """Bytes that are not a FIX message. FIX ignores them, and the gap they leave is resent."""


class Reject(Exception):
    """Answer the message in hand with a session Reject."""

    def __init__(self, reason: RejectReason, tag: int | None = None, text: str = "") -> None:
        self.reason = reason
        self.tag = tag
        self.text = text or reason.name.replace("_", " ").capitalize() + ("" if tag is None else f": {tag:d}")
        super().__init__(self.text)


class BusinessReject(Exception):
    """Answer the message in hand with a BusinessMessageReject."""

    def __init__(self, reason: BusinessRejectReason, text: str = "", ref_id: bytes | None = None) -> None:
        self.reason = reason
        self.text = text or reason.name.replace("_", " ").capitalize()
        self.ref_id = ref_id
        super().__init__(self.text)


class LogonRefused(Exception):
    """Refuse a Logon: with a Logout that gives the reason, or, if `silent`, by dropping the connection.

    FIX asks for silence towards unknown CompIDs and towards a second connection of a live session.
    """

    def __init__(self, text: str, silent: bool = False) -> None:
        self.text = text
        self.silent = silent
        super().__init__(text)
