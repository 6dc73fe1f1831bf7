"""`hybrid schedule`."""

import click


@click.command(hidden=True)
def schedule() -> None:
    raise click.UsageError("this command is not built yet")
