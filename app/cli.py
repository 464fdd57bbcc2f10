"""The command `land`."""

import io
import sys

import typer

from app.commands import accounts
from app.commands.archive import archive, backup
from app.commands.inspect import inspect
from app.commands.predict import predict, serve_model
from app.commands.serve import serve
from app.commands.simulate import simulate
from app.errors import Refusal

cli = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
cli.command()(serve)
cli.command()(predict)
cli.command(hidden=True)(serve_model)
cli.command()(simulate)
cli.command()(inspect)
cli.command()(backup)
cli.add_typer(archive, name="archive")
cli.add_typer(accounts.user, name="user")
cli.add_typer(accounts.token, name="token")


@cli.callback()
def land() -> None:
    """Label a whole dataset from a few dozen answers."""


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Redirected on Windows, it has a code page that lacks most of the world's letters.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        cli()
    except Refusal as refusal:
        sys.exit(f"land: {refusal}")
