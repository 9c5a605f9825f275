import datetime
import json

import edfio
import numpy as np
import openpyxl
import pytest

from analysis import analyze_paths, read_recording
from analysis.common.errors import InputError

RNG = np.random.default_rng(0)
FHR, UC = RNG.integers(480, 640, 800) / 4, RNG.integers(10, 120, 800) / 2
FHR[40:60] = 0
TIME = np.arange(800) / 4
LATE_EVENING = datetime.datetime(2020, 1, 31, 23, 59)


def table(header="time_s,fhr_bpm,uc_mmhg", time=lambda t: f"{t:g}", every=1):
    rows = (
        f"{time(t)},{f:g},{u:g}\n" for t, f, u in zip(TIME[::every], FHR[::every], UC[::every], strict=True)
    )
    return f"{header}\n{''.join(rows)}"


def clock(pattern, cut=None):
    return lambda t: (LATE_EVENING + datetime.timedelta(seconds=t)).strftime(pattern)[:cut]


def saved(tmp_path, text, encoding="utf-8"):
    (tmp_path / "case.csv").write_text(text, encoding=encoding)
    return tmp_path / "case.csv"


def assert_sampled(recording, tolerance=1e-9):
    assert recording.fhr_bpm == pytest.approx(np.where(FHR > 0, FHR, np.nan)[::4], nan_ok=True, abs=tolerance)
    assert recording.uc_mmhg == pytest.approx(UC[::4], abs=tolerance)


FORMS = {
    "4 Hz": table(),
    "2 Hz": table(every=2),
    "1 Hz": table(every=4),
    "empty for lost": table().replace(",0,", ",,"),
    "other names": table("Time (s),FHR1 [bpm],TOCO"),
    "german": "Patientin 7;;\n;;\n" + table("Zeit,FHF,Toko").replace(",", ";").replace(".", ","),
    "milliseconds": table("time_ms,fhr,uc", lambda t: f"{t * 1000:.0f}"),
    "minutes": table("Time (min),fhr,uc", lambda t: f"{t / 60:.4f}"),
    "late start": table(time=lambda t: f"{t + 1.6e9:.2f}"),
    "clock over midnight": table("time,fhr,uc", clock("%H:%M:%S.%f")),
    "clock in whole seconds": table("time,fhr,uc", clock("%H:%M:%S")),
    "clock in whole minutes": table("time,fhr,uc", clock("%H:%M")),
    "twelve hours": table("time,fhr,uc", clock("%I:%M:%S %p"), every=4),
    "minutes and seconds": table("time,fhr,uc", clock("%M:%S.%f", -4)),
    "iso": table("timestamp,fhr,uc", clock("%Y-%m-%dT%H:%M:%S.%fZ")),
    "month's name": table("time,fhr,uc", clock("%d %b %Y %H:%M:%S")),
    "units row": table("Time,FHR,UC\nms,bpm,mmHg", lambda t: f"{t * 1000:.0f}"),
    "physionet": table(
        "'Elapsed time','FHR','UC'\n'hh:mm:ss.mmm','bpm','nd'", lambda t: f"'{t // 60:.0f}:{t % 60:06.3f}'"
    ),
    "a date for a time": table("Date,HR1,TOCO1", clock("%Y-%m-%d %H:%M:%S.%f")),
    "date and time apart": table("Datum,Uhrzeit,fhr,uc", clock("%d.%m.%Y,%H:%M:%S.%f")),
    "a spreadsheet's days": table("Time,fhr,uc", lambda t: f"{43861.999 + t / 86400:.9f}"),
    "255 for lost": table().replace(",0,", ",255,"),
    "second socket": table("time_s,FHR1,FHR2,TOCO", lambda t: f"{t:g},0"),
    "only a second socket": table("time_s,FHR2,TOCO2"),
    "idle toco": table("time_s,TOCO,FHR,IUP", lambda t: f"{t:g},12"),
    "day first": table("time,fhr,uc", clock("%d/%m/%Y %H:%M:%S")),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_samples_not_means(tmp_path, form):
    assert_sampled(
        read_recording(saved(tmp_path, FORMS[form], "utf-16" if form == "german" else "utf-8-sig"))
    )


def test_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Time", "FHR", "UC"])
    for t, fhr, uc in zip(TIME[::4], FHR[::4], UC[::4], strict=True):
        book.active.append([(LATE_EVENING + datetime.timedelta(seconds=t)).time(), fhr, uc])
    book.save(tmp_path / "case.xlsx")
    assert_sampled(read_recording(tmp_path / "case.xlsx"))


def test_rate_serves_a_table_without_times(tmp_path):
    path = saved(tmp_path, table("n,FHR,UC"))
    assert_sampled(read_recording(path, rate_hz=4))
    with pytest.raises(InputError, match="no time column; add one called time_s, or pass --rate"):
        read_recording(path)


def test_missing_rows_are_a_gap_and_short_marks_are_kept(tmp_path):
    rows = [f"{t},140,2,{int(t == 1.5)}" for t in (0, 0.5, 1, 1.5, 2, 6, 6.5, 7)]
    recording = read_recording(saved(tmp_path, "\n".join(["t,fhr,IUP (kPa),movement", *rows])))
    assert np.isnan(recording.fhr_bpm).tolist() == [False] * 3 + [True] * 3 + [False] * 2
    assert recording.uc_mmhg[0] == pytest.approx(15, abs=0.01)
    assert np.flatnonzero(recording.movement).tolist() == [1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,a,b\n0,140,3\n", "no heart rate among 'time', 'a', 'b'"),
        ("time,FHR,fhr (bpm)\n0,140,3\n", "'FHR' and 'fhr \\(bpm\\)' name the same channel"),
        ("time,fhr\n0,140\n250,141\n500,140\n", "rises by 250 a row, in an unknown unit"),
        ("time,fhr\n0,140\n1,141\n2,140\n0,120\n", "line 5.*does not follow"),
        ("time,fhr\n0,140\n,141\n", "line 3.*is no time"),
        ("time,fhr\n0,140\n1,lost\n", "line 3.*'lost' is not a number"),
        ("time,fhr\n0,430\n1,428\n", "mostly near 429; convert it"),
        ("time,fhr\n0,140\n1,140\n2,140\n1e12,140\n", "days; check its times"),
        ("time,fhr\n10:00:00,140\nlater,140\n", "'later' is not a time"),
        ("time,fhr\n01/02/2020 10:00:00,140\n02/02/2020 10:00:01,140\n", "jumps to another day"),
        ("time,fhr\n", "no samples"),
        ("fhr,uc\n140,1\n141,1\n,\n140,1\n", "could be lost samples"),
    ],
)
def test_doubtful_tables_are_refused_by_name_and_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=f"case.csv: .*{message}"):
        read_recording(saved(tmp_path, text), rate_hz=1)


@pytest.mark.filterwarnings("ignore:The inplace keyword")
@pytest.mark.parametrize("frame", [1, 4])
def test_wfdb_with_its_comments(tmp_path, frame):
    import wfdb

    wfdb.wrsamp(
        "case",
        fs=4 / frame,
        units=["nd", "bpm"],
        sig_name=["UC", "FHR"],
        e_p_signal=[UC, FHR],
        samps_per_frame=[frame] * 2,
        fmt=["16"] * 2,
        adc_gain=[100] * 2,
        baseline=[0] * 2,
        comments=["-- Outcomes", "pH      7.14", "Gest. weeks  37", "ward: north wing"],
        write_dir=str(tmp_path),
    )
    recording = read_recording(tmp_path / "case")
    assert_sampled(recording)
    assert recording.metadata == {"pH": "7.14", "Gest. weeks": "37", "ward": "north wing"}
    (tmp_path / "case.dat").write_bytes((tmp_path / "case.dat").read_bytes()[:1000])
    with pytest.raises(InputError, match=r"case\.hea: the WFDB record is damaged or cut short"):
        read_recording(tmp_path / "case.dat")
    (tmp_path / "case.dat").unlink()
    with pytest.raises(InputError, match=r"case\.dat is missing"):
        read_recording(tmp_path / "case.hea")


def test_edf_with_channels_of_different_rates(tmp_path):
    path = tmp_path / "case.EDF"
    fhr = edfio.EdfSignal(FHR, 4, label="FHR", physical_dimension="bpm", physical_range=(-7, 300))
    edfio.Edf([fhr, edfio.EdfSignal(UC[::2], 2, label="Toco", physical_range=(0, 100))]).write(path)
    assert_sampled(read_recording(path), tolerance=0.01)
    path.write_bytes(path.read_bytes()[:-500])
    with pytest.raises(InputError, match="damaged or cut short"):
        read_recording(path)


@pytest.mark.parametrize("form", ["4 Hz", "iso", "clock over midnight", "day first"])
def test_rows_may_come_in_any_order_and_twice(tmp_path, form):
    header, *rows = FORMS[form].splitlines()
    rows = rows[::4] + rows[:80:4]
    assert_sampled(read_recording(saved(tmp_path, "\n".join([header, *RNG.permutation(rows)]))))


def test_sockets_that_take_turns_are_one_fetus_and_twins_stay_two(tmp_path):
    def read(first, second, mother):
        rows = (f"{t},{first(t)},{second(t)},{mother(t)}" for t in range(100))
        return read_recording(saved(tmp_path, "\n".join(["time_s,FHR1,FHR2,MHR", *rows])))

    turns = read(lambda t: 140 * (t < 50), lambda t: 130 * (t >= 50), lambda t: 80)
    assert turns.fhr_bpm.tolist() == [140] * 50 + [130] * 50 and turns.twin(2) is None
    twins = read(lambda t: 140 * (t < 50), lambda t: 120, lambda t: 80)
    assert np.isnan(twins.fhr_bpm[50:]).all() and (twins.twin(2).fhr_bpm == 120).all()
    mother_alone = read(lambda t: 0, lambda t: 80, lambda t: 80)
    assert np.isnan(mother_alone.fhr_bpm).all() and (mother_alone.mhr_bpm == 80).all()


def test_a_time_column_that_counts_samples(tmp_path, labour):
    planted = labour(1200)
    for peak in range(100, 1200, 200):
        planted.contraction(peak)

    def written(each_second):
        rows = (f"{i},140,{uc:.1f}" for i, uc in enumerate(np.repeat(planted.uc, each_second)))
        return saved(tmp_path, "\n".join(["seconds,FHR,UC", *rows]))

    assert read_recording(written(4), rate_hz=4).duration_s == 1200
    (unsaid,) = analyze_paths([written(4)], tmp_path / "out", coupling=False)
    assert unsaid.status == "review" and "pass --rate" in unsaid.reasons[0]
    assert read_recording(written(4), rate_hz=1).doubts == ()
    # --rate may be meant for other files of the folder.
    for rate_hz in None, 4:
        true_seconds = read_recording(written(1), rate_hz=rate_hz)
        assert (true_seconds.duration_s, true_seconds.doubts) == (1200, ())


@pytest.mark.parametrize(
    ("count", "padding"), [(b"-1", b""), (b"-1", b"abc"), (b"200", bytes(999)), (b"7", b"")]
)
def test_edf_that_is_unclosed_or_padded(tmp_path, count, padding):
    path = tmp_path / "case.edf"
    edfio.Edf([edfio.EdfSignal(FHR, 4, label="FHR"), edfio.EdfSignal(UC, 4, label="UC")]).write(path)
    data = path.read_bytes()
    path.write_bytes(data[:236] + count.ljust(8) + data[244:] + padding)
    assert_sampled(read_recording(path), tolerance=0.01)


@pytest.mark.parametrize("suffix", [".fhr", ".fhrm"])
def test_files_of_fhrma(tmp_path, suffix):
    rates = [0 * FHR, FHR, np.full(800, 81.25)][: 2 + (suffix == ".fhrm")]
    words = np.column_stack([*(4 * rate for rate in rates), 2 * UC]).astype("<u2")
    (tmp_path / f"case{suffix}").write_bytes(bytes(4) + words.tobytes())
    recording = read_recording(tmp_path / f"case{suffix}")
    assert_sampled(recording)
    assert recording.mhr_bpm is None if suffix == ".fhr" else (recording.mhr_bpm == 81.25).all()


def test_a_record_in_segments_counts_once(tmp_path):
    for number, half in enumerate(np.split(np.column_stack([FHR, UC]), 2), 1):
        (half * 100).astype("<i2").tofile(tmp_path / f"case_{number}.dat")
        lines = [f"case_{number}.dat 16 100/nd 16 0 0 0 0 {label}\n" for label in ("FHR", "UC")]
        (tmp_path / f"case_{number}.hea").write_text(f"case_{number} 2 4 400\n{''.join(lines)}")
    (tmp_path / "case.hea").write_text("case/2 2 4 800\ncase_1 400\ncase_2 400\n")
    (result,) = analyze_paths([tmp_path], tmp_path / "out")
    assert (result.source.name, result.row["duration_s"]) == ("case", 200)


@pytest.mark.parametrize(
    ("record", "start"),
    [
        ({"start_time": "2020-01-31T23:59:00"}, LATE_EVENING),
        ({"start_time": "2020-01-31"}, None),
        ({"start_time": None, "start_time_of_day": "23:59:00"}, LATE_EVENING.time()),
    ],
)
def test_a_digitized_series_has_its_start_and_keeps_its_second_rate_apart(tmp_path, record, start):
    (tmp_path / "record.json").write_text(json.dumps({"format": 1, **record}))
    (tmp_path / "series.csv").write_text("time_s,fhr_bpm,uc_mmhg,fhr2_bpm\n0,,5,80\n1,,5,80\n")
    recording = read_recording(tmp_path, rate_hz=4)
    assert recording.start_time == start
    assert recording.duration_s == 2 and np.isnan(recording.fhr_bpm).all()
