"""`limitgate serve`."""

import asyncio
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from gateway.cli.common import ConfigOption
from gateway.cluster.address import DEFAULT_NAME, parse_cluster
from gateway.errors import UserError

if TYPE_CHECKING:
    from gateway.server.gateway import Gateway

Port = Annotated[int, typer.Option(min=0, max=65_535, metavar="N", help="0 picks a free port.")]


async def _announce_and_wait(gateway: "Gateway") -> None:
    print(gateway.ready_line(), flush=True)
    await asyncio.Event().wait()


def serve(
    *,
    config: ConfigOption = None,
    data: Annotated[Path | None, typer.Option(metavar="DIR", help="Journal here, and recover from here.")] = None,
    sync: Annotated[bool, typer.Option("--sync", help="Answer only once the journal is on the disk.")] = False,
    cluster: Annotated[
        str | None, typer.Option(metavar="URL,...", help="Lead or stand by, with the journal on these NATS servers.")
    ] = None,
    cluster_name: Annotated[
        str, typer.Option(metavar="NAME", help="Gateways with one name share one journal.")
    ] = DEFAULT_NAME,
    host: Annotated[str, typer.Option(metavar="H", help="The address to listen on.")] = "127.0.0.1",
    fix_port: Port = 9878,
    json_port: Port = 9879,
    http_port: Port = 9880,
    clock: Annotated[
        Literal["wall", "manual"], typer.Option(help="With manual, time moves only by the clock command.")
    ] = "wall",
    busy_poll: Annotated[bool, typer.Option("--busy-poll", help="Never sleep: faster, and takes a core.")] = False,
    upstream: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="Send accepted orders on to this FIX venue.")
    ] = None,
    allow_no_password: Annotated[
        bool, typer.Option("--allow-no-password", help="Listen beyond loopback, though a session needs no password.")
    ] = False,
) -> None:
    """Run the gateway."""
    from gateway.config import load, parse_address
    from gateway.server.options import Options

    loaded = load(config)
    if cluster is not None and (data or sync):
        raise UserError("--cluster keeps the journal in JetStream, so it goes with neither --data nor --sync")
    if cluster is None and cluster_name != DEFAULT_NAME:
        raise UserError("--cluster-name needs --cluster")
    if sync and data is None:
        raise UserError("--sync needs --data DIR")
    try:
        venue = parse_address(upstream) if upstream is not None else loaded.upstream.address
    except ValueError as error:
        raise UserError(f"--upstream: {error}") from None
    options = Options(
        config=loaded,
        host=host,
        fix_port=fix_port,
        json_port=json_port,
        http_port=http_port,
        manual_clock=clock == "manual",
        busy_poll=busy_poll,
        allow_no_password=allow_no_password,
        upstream=venue,
        data=data,
        sync=sync,
        cluster=None if cluster is None else parse_cluster(cluster, cluster_name),
    )
    from gateway.server.logbook import logging_to_stderr
    from gateway.server.process import run

    with logging_to_stderr():
        run(options, _announce_and_wait)
