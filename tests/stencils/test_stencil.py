from importlib.resources import files

import pytest

from stencils.definitions import DefinitionError
from stencils.stencil import load_stencil, stencil_names

TEXT = files("stencils").joinpath("cards/dusseldorf.toml").read_text(encoding="utf-8")


def test_there_is_a_stencil_for_each_speed():
    spans = {stencil.speed_cm_min: stencil.span_mm for stencil in map(load_stencil, stencil_names())}
    assert spans == {1: 115, 2: 230, 3: 345}


def test_the_dusseldorf_stencil_keeps_its_geometry():
    stencil = load_stencil("dusseldorf")
    sides = [(x, y) for x in (8, 262) for y in (24, 57, 90, 123, 156)]
    assert stencil.dots_mm == sides + [(20 + 23 * k, 161.5) for k in range(11)]
    assert stencil.obliques_mm == [((20 + 57.5 * k, 9), (77.5 + 57.5 * k, 19)) for k in range(4)]
    assert stencil.double_line_mm == [((8, 4), (262, 4)), ((8, 6), (262, 6))]


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.replace("\n", "\r\n").encode("utf-16"),
        f"# Düsseldorf\n{TEXT}".encode("cp1252"),
        TEXT.replace(" = ", "\N{NO-BREAK SPACE}= ").encode(),
        TEXT.replace("format = 1", 'format = "1"').encode(),
    ],
    ids=["bom", "utf-16", "cp1252", "no-break space", "quoted"],
)
def test_files_as_editors_save_them_give_the_same_stencil(tmp_path, content):
    (path := tmp_path / "dusseldorf.toml").write_bytes(content)
    assert load_stencil(path) == load_stencil("dusseldorf")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "format = 2", "format = 1"),
        ("speed_cm_min = 2", "speed_cm_min = 3", "take 345 mm"),
        ("height_mm", "hight_mm", "height_mm: missing, add it; hight_mm: unknown key"),
        ("width_mm = 270", "width_mm = 260", "reaches beyond the card"),
        ("first_mm = [8, 24]", "first_mm = [18, 24]", "dot_rows reaches into the window"),
        ("count = 11", "count = 50", "two dots lie too close"),
        ("count = 11", "count = 2", r"dot_rows \(no. 3\).count"),
        ("[210, 50]", "[50, 210]", "higher value first"),
        ("bottom_mm = 19", "bottom_mm = 10", "too flat"),
        ("top_mm = 167.35", "top_mm = 163", "the tape covers a dot"),
        ("167.35", "167,35", "not valid TOML"),
    ],
)
def test_a_wrong_file_names_itself_and_the_cause(tmp_path, old, new, message):
    (path := tmp_path / "mine.toml").write_text(TEXT.replace(old, new), encoding="utf-8")
    with pytest.raises(DefinitionError, match=rf"mine\.toml: .*{message}"):
        load_stencil(path)


def test_an_unknown_name_lists_the_known_ones():
    with pytest.raises(DefinitionError, match="dusseldorf-1cm"):
        load_stencil("cologne")
