import pypdfium2
import pytest
from typer.testing import CliRunner

from analysis.common.errors import UsageError
from digitize.cli.app import app


def run(*arguments):
    return CliRunner().invoke(app, ["stencil", *map(str, arguments)], catch_exceptions=False)


def test_tapes_are_printed_for_each_recording(tmp_path):
    path = tmp_path / "new" / "cards.pdf"
    result = run("-o", path, "--recording", "d7-1", "--recording", "M8", "--first", 4, "--exposures", 2)
    assert "2 cm/min on A4" in result.stderr
    with pypdfium2.PdfDocument(path) as document:
        words = document[1].get_textpage().get_text_bounded().split()
    assert [word for word in words if "/" in word] == ["D7-1/004", "D7-1/005", "M8/004", "M8/005"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--recording", "Müller"], "A-Z, 0-9 and the hyphen"),
        (["--recording", "A1" * 20], "shorten the name"),
        (["--stencil", "cologne"], "no such stencil"),
        (["--first", 999], "numbers run from 1 to 999"),
    ],
)
def test_a_wrong_call_writes_nothing(tmp_path, arguments, message):
    with pytest.raises(UsageError, match=message):
        run("-o", tmp_path / "cards.pdf", *arguments)
    assert list(tmp_path.iterdir()) == []


def test_a_file_that_is_no_pdf_is_not_overwritten(tmp_path):
    (path := tmp_path / "mine.toml").write_text("kept")
    with pytest.raises(UsageError, match=r"ends in \.pdf"):
        run("-o", path)
    assert path.read_text() == "kept"
