"""What a cluster keeps in JetStream: the journal's stream, its snapshots, and the stream of events."""

import asyncio
import contextlib
import enum
import io
import os
from collections.abc import Iterator
from typing import NamedTuple, Self

import msgspec
import nats.errors
from nats.aio.client import Client
from nats.aio.msg import Msg
from nats.js import api, errors
from nats.js.object_store import ObjectStore

from gateway.errors import UserError
from gateway.server.cluster_address import Cluster
from gateway.server.storage import Unreachable

LEAST_VERSION = (2, 12)
CONNECT_S = 10
REQUEST_S = 0.5
TRANSFER_S = 300  # for a whole snapshot
EVENTS_KEPT_S = 7 * 86_400
EXPECTED_SEQUENCE = api.Header.EXPECTED_LAST_SEQUENCE.value
_WRITER = "Limitgate-Writer"
_READ_MESSAGES, _READ_BYTES = 1000, 4 << 20
_HEADER_BYTES, _CHUNK_BYTES = 512, 128 * 1024
_NOT_CLUSTERED = 10074
_WRONG_SEQUENCE = (10071, 10164)


class Kind(enum.StrEnum):
    """The last word of a journal message's subject."""

    EPOCH = "epoch"  # a new leader's first, which describes the records that follow
    FRAMES = "frames"  # with none, it renews the lease
    PART = "part"  # of frames that are too long for one message; the last piece is FRAMES
    END = "end"  # the leader has stopped


class Message(NamedTuple):
    sequence: int
    kind: str
    writer: str
    data: bytes


class Unavailable(Exception):
    """JetStream gave no answer, so what was asked may or may not have happened."""


class Overtaken(Exception):
    """The stream does not end where the writer thought."""


@contextlib.contextmanager
def asking() -> Iterator[None]:
    try:
        yield
    except errors.APIError as error:
        raise (Overtaken if error.err_code in _WRONG_SEQUENCE else Unavailable)(error.description) from None
    except (nats.errors.Error, OSError) as error:
        raise Unavailable(str(error) or "no answer") from None
    if (task := asyncio.current_task()) and task.cancelling():
        raise asyncio.CancelledError  # Python 3.11's wait_for drops a cancellation that comes with the answer


class Store:
    def __init__(self, cluster: Cluster) -> None:
        self.cluster, self.client = cluster, Client()
        self.jetstream = self.client.jetstream(timeout=2)
        self.journal, self.events = f"{cluster.name}-journal", f"{cluster.name}-events"
        self._subject, self._bucket = f"{cluster.name}.journal.", f"{cluster.name}-snapshots"
        self._last_error: Exception | None = None

    async def __aenter__(self) -> Self:
        async def note(error: Exception) -> None:
            self._last_error = error

        connecting = self.client.connect(
            list(self.cluster.urls),
            name=self.cluster.name,
            user=os.environ.get("NATS_USER"),
            password=os.environ.get("NATS_PASSWORD"),
            error_cb=note,
            connect_timeout=1,
            max_reconnect_attempts=-1,
            reconnect_time_wait=0.1,  # type: ignore[arg-type]
            ping_interval=1,
            max_outstanding_pings=3,
        )
        try:
            async with asyncio.timeout(CONNECT_S):
                await connecting
        except (nats.errors.Error, OSError) as error:
            cause = self._last_error or error
            raise Unreachable(f"--cluster: cannot connect to {self.cluster}: {str(cause) or 'no answer'}") from None
        return self

    async def __aexit__(self, *_: object) -> None:
        with contextlib.suppress(nats.errors.Error, OSError):
            await asyncio.wait_for(self.client.close(), 1)

    @property
    def message_bytes(self) -> int:
        return self.client.max_payload - _HEADER_BYTES

    async def create(self) -> None:
        """Make what is missing, with three copies if the servers are a cluster. What exists keeps its settings."""
        version = self.client.connected_server_version
        if (version.major, version.minor) < LEAST_VERSION:
            least = ".".join(map(str, LEAST_VERSION))
            raise UserError(
                f"--cluster: the NATS server is {version.major}.{version.minor}; {least} or later is needed"
            )
        with asking():
            try:
                await self._create(replicas=3)
            except errors.APIError as error:
                if error.err_code != _NOT_CLUSTERED:
                    raise
                await self._create(replicas=1)

    async def _create(self, replicas: int) -> None:
        jetstream, events = self.jetstream, f"{self.cluster.name}.events.>"
        for config in (
            api.StreamConfig(name=self.events, subjects=[events], max_age=EVENTS_KEPT_S),
            api.StreamConfig(
                name=self.journal,
                subjects=[f"{self._subject}*"],
                allow_direct=True,
                deny_delete=True,
                discard=api.DiscardPolicy.NEW,  # under a size limit, no command may make room for another
            ),
        ):
            try:
                await jetstream.stream_info(config.name or "")
            except errors.NotFoundError:
                await jetstream.add_stream(config, num_replicas=replicas)
        try:
            await jetstream.object_store(self._bucket)
        except errors.NotFoundError:
            await jetstream.create_object_store(self._bucket, replicas=replicas)

    async def append(self, kind: Kind, data: bytes, after: int, writer: str) -> None:
        """Store a message, only if the stream ends at `after`. This is the fence."""
        with asking():
            headers = {EXPECTED_SEQUENCE: str(after), _WRITER: writer}
            ack = await self.jetstream.publish(self._subject + kind, data, REQUEST_S, headers=headers)
        if ack.seq != after + 1:
            raise Overtaken(f"it was stored as {ack.seq}")

    async def read(self, after: int, most: int = _READ_MESSAGES) -> list[Message]:
        """The next stored messages, from any replica. It keeps nothing on a server, so a server's loss is no matter."""
        request = {"seq": after + 1, "batch": most, "max_bytes": _READ_BYTES, "next_by_subj": f"{self._subject}*"}
        messages: list[Message] = []
        with asking():
            replies = await self.client.subscribe(inbox := self.client.new_inbox())
            try:
                await self.client.publish(f"$JS.API.DIRECT.GET.{self.journal}", msgspec.json.encode(request), inbox)
                while message := self._message(await replies.next_msg(REQUEST_S)):
                    messages.append(message)
            finally:
                await replies.unsubscribe()
        return messages

    def _message(self, reply: Msg) -> Message | None:
        headers = reply.headers or {}
        if status := headers.get("Status"):
            if status not in ("204", "404"):  # the end of the batch, or of the stream
                raise Unavailable(headers.get("Description", "no server has the stream"))
            return None
        kind = headers["Nats-Subject"].removeprefix(self._subject)
        return Message(int(headers["Nats-Sequence"]), kind, headers.get(_WRITER, ""), reply.data)

    async def last_sequence(self, stream: str) -> int:
        with asking():
            return (await self.jetstream.stream_info(stream)).state.last_seq

    async def _snapshots(self) -> tuple[ObjectStore, list[str]]:
        bucket = await self.jetstream.object_store(self._bucket)
        try:
            async with asyncio.timeout(CONNECT_S):
                return bucket, sorted(info.name for info in await bucket.list() if not info.deleted)
        except errors.NotFoundError:
            return bucket, []

    async def newest_snapshot(self) -> io.BytesIO | None:
        with asking():
            bucket, names = await self._snapshots()
            file = io.BytesIO()
            for name in names[-1:]:
                async with asyncio.timeout(TRANSFER_S):
                    await bucket.get(name, writeinto=file)
        return file if names else None

    async def put_snapshot(self, sequence: int, file: io.BytesIO) -> None:
        """Then trim behind it. Its own message stays, so that a reader who is behind sees the gap."""
        with asking():
            bucket, names = await self._snapshots()
            meta = api.ObjectMeta(options=api.ObjectMetaOptions(max_chunk_size=min(self.message_bytes, _CHUNK_BYTES)))
            await bucket.put(name := f"{sequence:020}.snapshot", file.getvalue(), meta)
            await self.jetstream.purge_stream(self.journal, seq=sequence)
            for older in (other for other in names if other < name):
                await bucket.delete(older)
