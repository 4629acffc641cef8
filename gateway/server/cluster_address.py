"""Where a cluster is. This needs no NATS client, so that a mistake is reported with or without one."""

import re
from typing import NamedTuple
from urllib.parse import urlsplit

from gateway.errors import UserError

DEFAULT_NAME = "limitgate"


class Cluster(NamedTuple):
    urls: tuple[str, ...]
    name: str = DEFAULT_NAME

    def __str__(self) -> str:
        """Without any user or password."""
        return ",".join(url.rpartition("@")[2].rpartition("//")[2] for url in self.urls)


def parse_cluster(urls: str, name: str) -> Cluster:
    if not re.fullmatch(r"[A-Za-z0-9_-]{1,32}", name):
        raise UserError("--cluster-name: expected 1 to 32 letters, digits, - or _")
    full = tuple(url if "://" in url else f"nats://{url}" for url in map(str.strip, urls.split(",")))
    for url in full:
        try:
            parts = urlsplit(url)
            is_valid = parts.scheme in ("nats", "tls") and parts.hostname and parts.port != 0
        except ValueError:
            is_valid = False
        if not is_valid:
            raise UserError("--cluster: expected nats://HOST:PORT or tls://HOST:PORT, with commas between servers")
    return Cluster(full, name)
