import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq
from hypothesis import example, given, settings
from hypothesis import strategies as st

from digitize.archive.export.parquet_file import parquet_table

KINDS = {"näme": "text", "second": "int32", "value": "float64", "edited": "bool"}
SCHEMA = pa.schema(zip(KINDS, [pa.string(), pa.int32(), pa.float64(), pa.bool_()], strict=True))
CELLS = st.text(), st.integers(-(2**31), 2**31 - 1), st.floats(allow_nan=False), st.booleans()
ROWS = st.lists(st.tuples(*(st.none() | cell for cell in CELLS)), max_size=20)


def written(path, groups):
    with parquet_table(path, KINDS) as table:
        for rows in groups:
            table.add_rows({name: [row[k] for row in rows] for k, name in enumerate(KINDS)})
    return path


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.lists(ROWS, max_size=3))
@example([[("a" * 200, k, k / 3, k % 3 == 0) for k in range(1100)]] * 16)
def test_pyarrow_reads_back_what_was_written(tmp_path_factory, groups):
    table = pq.read_table(written(tmp_path_factory.getbasetemp() / "a.parquet", groups))
    assert table.schema == SCHEMA
    assert [tuple(row.values()) for row in table.to_pylist()] == [row for rows in groups for row in rows]


def test_a_reader_finds_one_recording_without_opening_the_others(tmp_path):
    path = written(tmp_path / "a.parquet", [[(name, 0, 1.0, True)] for name in "aüc"])
    (file,) = ds.dataset(path).get_fragments()
    assert [part.row_groups[0].id for part in file.split_by_row_group(ds.field("näme") == "ü")] == [1]
