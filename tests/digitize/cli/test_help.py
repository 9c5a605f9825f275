import shlex

import pytest
from typer.main import get_command
from typer.testing import CliRunner

from digitize.archive.batch.outcome import Outcome
from digitize.cli.app import app
from digitize.cli.examples import EXAMPLES
from digitize.cli.terminal import show_outcomes

COMMANDS = get_command(app).commands


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_has_short_help_with_examples_that_it_would_take(name):
    shown = CliRunner().invoke(app, [name, "-h"])
    assert (shown.exit_code, f"Example: ctg {name}" in " ".join(shown.output.split())) == (0, True)
    for example in EXAMPLES[name]:
        COMMANDS[name].make_context(name, shlex.split(example)[2:])
    assert all("-j" in each.opts for each in COMMANDS[name].params if "--jobs" in each.opts)


def test_the_table_gives_a_failures_cause(tmp_path, capsys):
    show_outcomes([Outcome(tmp_path / "a", "failed", ("damaged",), None, 1, None, unchanged=True)], tmp_path)
    assert "damaged" in capsys.readouterr().out
