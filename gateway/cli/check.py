"""`limitgate check`."""

from pathlib import Path
from typing import Annotated

import typer


def check(file: Annotated[Path, typer.Argument(help="A TOML config.")]) -> None:
    """Validate a config."""
    from gateway.config import load
    from gateway.config.needs import lacks, unmet_needs
    from gateway.units import counted

    config = load(file)
    parts = {
        "product": config.products,
        "contract": config.contracts,
        "differential book": config.differentials,
        "account": config.accounts,
        "session": config.sessions,
    }
    counts = ", ".join(counted(len(found), word) for word, found in parts.items())
    print(f"{file} is valid: {counts}")
    # No errors, as the config may be meant for another machine.
    for need in unmet_needs(config, config.upstream.address is not None) + lacks(config):
        typer.echo(f"To serve it here, see to {need}", err=True)
