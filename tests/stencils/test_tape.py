import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stencils.stencil import load_stencil, stencil_names
from stencils.tape import TapeError, decode, encode, holes_mm, identities, identity_text

seeded = settings(derandomize=True, database=None, deadline=None)
names = st.text("ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-", min_size=1, max_size=20)
numbers = st.integers(1, 999)


def channels(text):
    return " ".join(f"{column:05b}"[::-1] for column in encode(text))


def test_letters_are_those_of_ita2():
    assert channels("ABCDEFGHIJKLMNOPQRSTUVWXYZ") == (
        "11111 11000 10011 01110 10010 10000 10110 01011 00101 01100 11010 11110 01001 00111 "
        "00110 00011 01101 11101 01010 10100 00001 11100 01111 11001 10111 10101 10001"
    )


def test_figures_share_the_keys_of_a_typewriter_row():
    assert encode("1234567890-/") == [0b11011, *encode("QWERTYUIOPAX")[1:]]


def test_a_shift_is_repeated_after_a_space():
    assert channels("3 3E") == "11011 10000 00100 11011 10000 11111 10000"


@seeded
@given(names, numbers, st.data())
def test_an_identity_comes_back_whatever_blank_columns_it_holds(name, number, data):
    columns = encode(identity_text(name, number))
    for place in data.draw(st.lists(st.integers(0, len(columns)), max_size=5)):
        columns.insert(place, 0)
    assert identities(decode(columns)) == [(name, number)] * 2


@seeded
@given(names, numbers, st.data())
def test_one_spoilt_column_never_gives_the_same_wrong_identity_twice(name, number, data):
    columns = encode(identity_text(name, number))
    columns[data.draw(st.integers(0, len(columns) - 1))] = data.draw(st.integers(0, 31))
    copies = identities(decode(columns))
    assert all(copy == (name, number) or copies.count(copy) == 1 for copy in copies)


@seeded
@given(st.lists(st.integers(0, 31), max_size=90))
def test_any_columns_decode_to_a_sign_for_each_that_is_no_blank_or_shift(columns):
    assert len(decode(columns)) == sum(column not in (0, 27, 31) for column in columns)


@pytest.mark.parametrize(
    ("name", "number"), [("a1", 1), ("A B", 1), ("A/1", 1), ("", 1), ("A", 0), ("A", 1000)]
)
def test_what_no_tape_can_carry_is_refused(name, number):
    with pytest.raises(TapeError, match="cannot go on a tape"):
        identity_text(name, number)


@pytest.mark.parametrize("name", stencil_names())
def test_every_stencil_holds_a_long_name_and_refuses_an_endless_one(name):
    tape = load_stencil(name).tape
    holes = holes_mm(tape, identity_text("WARD-1974-00012345", 999))
    assert all(tape.box.holds(hole[:2]) for hole in holes)
    with pytest.raises(TapeError, match="shorten the name"):
        holes_mm(tape, identity_text("A1" * 12, 1))
