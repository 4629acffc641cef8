"""The engine's state, and what goes in and comes out."""

from kernels.containers.index import Index
from kernels.model.messages import Command, Notice, Report
from kernels.model.scratch import Scratch
from kernels.model.state import Account, Contract, Engine, Order, Session
from kernels.model.views import (
    Condition,
    Forward,
    ForwardOfRfq,
    ForwardOfTwo,
    GivenPrice,
    RfqRefusal,
    SessionOpening,
    Start,
    TwoSided,
    VenuePrice,
    VenueReport,
    VenueUp,
)
from kernels.runtime.records import Record, Ring, Table, array_at, dtype_of

__all__ = [
    "Account",
    "Command",
    "Condition",
    "Contract",
    "Engine",
    "Forward",
    "ForwardOfRfq",
    "ForwardOfTwo",
    "GivenPrice",
    "Index",
    "Notice",
    "Order",
    "Record",
    "Report",
    "RfqRefusal",
    "Ring",
    "Scratch",
    "Session",
    "SessionOpening",
    "Start",
    "Table",
    "TwoSided",
    "VenuePrice",
    "VenueReport",
    "VenueUp",
    "array_at",
    "dtype_of",
]
