"""Entry point of `ctg`."""

import importlib
import pkgutil
import sys

import typer

from analysis.errors import CtgError
from digitize.cli import commands

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


@app.callback()
def ctg() -> None:
    """Turn pictures of fetal monitoring (CTG) paper into series, dips and studies."""


for module in pkgutil.iter_modules(commands.__path__):
    app.command(module.name)(importlib.import_module(f"{commands.__name__}.{module.name}").command)


def main() -> None:
    try:
        app()
    except CtgError as error:
        print(error, file=sys.stderr)
        sys.exit(error.exit_code)
