# ruff: noqa: RUF001
import datetime
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from digitize.reader.print.wording.alphabet import ALPHABET, BLANK, fold
from digitize.reader.print.wording.fields import MODES, parse
from digitize.reader.print.wording.months import NAMES, month_named

quick = settings(derandomize=True, max_examples=150, deadline=None)
days = st.dates(datetime.date(1960, 1, 1), datetime.date(2059, 12, 31))


def values(text, kind):
    return [token.value for token in parse(fold(text)) if token.kind == kind]


def usual_dates(text):
    return [date.iso for dates in values(text, "date") for date in dates.usual]


@quick
@given(st.text())
def test_folding_keeps_each_character_in_its_place(text):
    assert len(fold(text)) == len(text)
    assert set(fold(text)) <= set(ALPHABET) - {BLANK}


@quick
@given(st.text("0123456789:./-, ?*cmindecp", max_size=40))
def test_tokens_never_overlap_and_hold_only_what_can_be(text):
    tokens = parse(text)
    assert all(left.stop <= right.start for left, right in pairwise(tokens))
    assert all(0 <= token.value.time_of_day_s < 86400 for token in tokens if token.kind == "time")


@quick
@given(
    days,
    st.times(),
    st.sampled_from(["%H:%M", "%H:%M:%S", "%I:%M %p", "%I:%M:%S%p", "%Hh%M", "%H.%M"]),
    st.sampled_from(
        ["%d.%m.%y", "%d/%m/%Y", "%m-%d-%Y", "%m/%d/%y", "%Y-%m-%d", "%d %b %Y", "%d%b%y", "%B %d, %Y"]
    ),
    st.sampled_from([("1 cm/min", 1), ("3CM/MIN", 3), ("20mm/M", 2), ("0,5 см/мин", 0.5)]),
    st.sampled_from([" ", ", ", " - "]),
    st.permutations(range(4)),
)
def test_a_stamp_is_recovered_in_any_order(day, time, time_form, date_form, speed, separator, order):
    fields = [time.strftime(time_form), day.strftime(date_form), speed[0], "FHR1 TOCO"]
    text = separator.join(fields[at] for at in order)
    (clock,) = values(text, "time")
    assert clock.time_of_day_s == 3600 * time.hour + 60 * time.minute + time.second * ("%S" in time_form)
    assert clock.has_seconds == ("%S" in time_form)
    assert day.isoformat() in usual_dates(text)
    assert values(text, "speed") == [speed[1]]
    assert values(text, "mode") == ["FHR1", "TOCO"]


@pytest.mark.parametrize("language", NAMES)
def test_every_month_is_known_by_its_name(language):
    names = [fold(forms.split(",")[0].upper()) for forms in NAMES[language].split()]
    assert [month for month, name in enumerate(names, 1) if month == month_named(name)] == [*range(1, 13)]


@pytest.mark.parametrize(
    ("text", "dates"),
    [
        ("03/04/97", ["1997-04-03", "1997-03-04"]),
        ("03.04.97", ["1997-04-03"]),
        ("19.02.05", ["2005-02-19"]),
        ("12.24.05", ["2005-12-24"]),
        ("97/04/03", ["1997-04-03"]),
        ("2009. 12. 24.", ["2009-12-24"]),
        ("24 дек. 2009 г.", ["2009-12-24"]),
        ("5 МАЯ 1998", ["1998-05-05"]),
        ("5 Mar 1998", ["1998-03-05"]),
        ("5. Mär. 98", ["1998-03-05"]),
        ("5 de agosto de 1998", ["1998-08-05"]),
        ("5 JUI 1998", []),
        ("5 lis 1998", ["1998-11-05"]),
        ("5 Δεκ 1998", ["1998-12-05"]),
        ("5.XI.1998", ["1998-11-05"]),
        ("Tue 1998 okt. 5", ["1998-10-05"]),
        ("1998年10月5日", ["1998-10-05"]),
        *(
            (text, [])
            for text in ("31.02.1997", "1.2.3", "120/80/93", "12.03.199", "5 XYZ 1998", "1.12.03.99")
        ),
    ],
)
def test_dates(text, dates):
    assert usual_dates(text) == dates


def test_readings_against_custom_are_kept_apart():
    (dates,) = values("03.04.05", "date")
    assert [(d.order, d.iso) for d in dates.unusual] == [("mdy", "2005-03-04"), ("ymd", "2003-04-05")]


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("12:05 AM", [300]),
        ("12:05 p.m.", [43500]),
        ("9:10 Apr 3, 1997", [33000]),
        ("2009-12-24T06:04:10", [21850]),
        *(
            (text, [])
            for text in (
                "24:10",
                "12:60",
                "112:30",
                "12:305",
                ":24:00",
                "1?:14:00",
                "14.30",
                "1:20.5",
                "10:14 7m",
            )
        ),
    ],
)
def test_times(text, seconds):
    assert [clock.time_of_day_s for clock in values(text, "time")] == seconds


@pytest.mark.parametrize(
    "text",
    [
        *("25 mm/s", "10 mm/mV", "20 bpm/cm", "VE 3 cm", "2 ml/min", "1 cm/h", "1/2/3 cm/min", "1 min/cm"),
        *("cm/min", "US1 cm/min", "1-3 cm/min", "0 cm/min"),
    ],
)
def test_other_amounts_are_no_speed(text):
    assert values(text, "speed") == []


@quick
@given(st.text("0123456789./", min_size=1, max_size=5), st.sampled_from(["cm/min", " cm/m", "cm/分"]))
def test_an_amount_is_taken_whole_or_not_at_all(amount, unit):
    assert all(speed == float(amount) for speed in values(f"xx {amount}{unit}", "speed"))


@pytest.mark.parametrize(
    ("text", "modes"),
    [
        ("--US1 mat.HR TOCOext", ["US1", "MHR", "TOCO"]),
        ("FECG US 2 TOCOint", ["DECG", "US2", "IUP"]),
        ("ЧСС1 ТОКО", ["FHR1", "TOCO"]),
        ("US 1 cm/min", ["US"]),
        *(
            (text, [])
            for text in ("PULSE 71", "mat.HR 101/min", "FHR 240 bpm", "US2 INOP", "US 2 INOP", "Susan")
        ),
    ],
)
def test_modes(text, modes):
    assert values(text, "mode") == modes
    assert set(modes) <= MODES.keys()
