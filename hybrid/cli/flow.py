"""`hybrid flow`."""

import click


@click.command(hidden=True)
def flow() -> None:
    raise click.UsageError("this command is not built yet")
