"""What the hub needs of a journal, be it a folder or a cluster's stream."""

from collections.abc import Callable
from typing import Protocol


class Storage(Protocol):
    """The kernels write frames into `port.journal` themselves. The storage gives them that memory, and takes it on."""

    delays_answers: bool
    """Whether a frame is safe only later. Then `port.journal_low` stays negative, so that no turn skips the hub."""

    def tend(self) -> None:
        """Called between turns once `port.journal` is used beyond `port.journal_low`. Leave room for the next turn.

        It may submit commands, but does not run the engine.
        """

    def when_stored(self, release: Callable[[], None]) -> None:
        """Call back, on the loop and in the order asked, once all frames so far are safe. Never, if they cannot be."""

    def problem(self) -> str | None:
        """What is wrong, for `/healthz`."""

    def figures(self) -> dict[str, int]:
        """For `/metrics`: `bytes`, `syncs` and `snapshots`, each since the start."""

    async def close(self) -> None:
        """Flush. Nothing is journaled after this."""
