"""The codec for readers in Python: a report leaves as its own bytes, and commands come ready made."""

from kernels.model.messages import Report
from kernels.runtime.compiler import kernel
from kernels.wire.records import Link, Port
from kernels.wire.writing import put_record


@kernel
def decode_nothing(port: Port, session: int, at: int, end: int, vetted: bool) -> int:
    return at


@kernel
def copy_record(port: Port, link: Link, report: Report, seq: int) -> int:
    put_record(port.outbox, report)
    return 0
