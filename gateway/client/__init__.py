"""A typed asyncio client for the JSON port. It does not import the engine."""

from gateway.client.connection import Client, RequestError, connect
from gateway.client.events import (
    Accepted,
    Account,
    Ack,
    Busted,
    Cancelled,
    CrossAnnounced,
    Event,
    Fill,
    Logout,
    Priced,
    Quote,
    Rejected,
    Replaced,
    Rfq,
    Status,
    Trade,
)

__all__ = [
    "Accepted",
    "Account",
    "Ack",
    "Busted",
    "Cancelled",
    "Client",
    "CrossAnnounced",
    "Event",
    "Fill",
    "Logout",
    "Priced",
    "Quote",
    "Rejected",
    "Replaced",
    "RequestError",
    "Rfq",
    "Status",
    "Trade",
    "connect",
]
