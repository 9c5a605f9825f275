"""Entry point of `ctg`."""

import io
import sys
from typing import Annotated

import typer

from analysis.common.errors import CtgError
from digitize import __version__
from digitize.cli.commands import analyze, digitize, export, review, run, simulate, stencil, study, validate
from digitize.cli.commands import open as open_workbench
from digitize.cli.examples import epilog
from digitize.cli.privacy import confine_libraries

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="New here? Start with: ctg open",
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"ctg-digitize {__version__}")
        raise typer.Exit


@app.callback()
def ctg(
    _: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Turn pictures of fetal monitoring (CTG) paper into series, dips and studies."""


for module in (open_workbench, run, digitize, review, analyze, study, export, validate, stencil, simulate):
    name = module.__name__.rpartition(".")[2]
    app.command(name, epilog=epilog(name))(module.command)


def _forgive_unknown_letters() -> None:
    """A Windows console or log in cp1252 gets a question mark for a letter that it lacks."""
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")


def main() -> None:
    confine_libraries()
    _forgive_unknown_letters()
    try:
        app()
    except CtgError as error:
        print(error, file=sys.stderr)
        sys.exit(error.exit_code)
