"""What is printed on chart paper: scale numbers, speeds, and everything that resembles them."""

import string
from collections.abc import Sequence

import numpy as np

WORDS = (
    *("US", "US1", "US2", "TOCO", "FHR", "FHR1", "DECG", "IUP", "UA", "UC", "bpm", "BPM", "mmHg", "kPa"),
    *("CAL", "ext.", "int.", "ECG", "MHR", "SpO2", "NIBP", "min", "cm", "Speed:", "SPEED", "Paper", "REF"),
    *("No.", "LOT", "ON", "OFF", "INOP", "FMP", "Bed", "ID:", "Made in", "CTG", "OO", "SO", "BO", "GO", "IO"),
)
SPEED_UNITS = ("cm/min",) * 6 + ("CM/MIN", "CM/MIN", "cm/m", "cm/M", "cm/分", "cm/Min", "cm / min", "cm/min.")
SPEED_UNITS_MM = ("mm/min", "mm/min", "mm/M", "mm/M", "MM/MIN", "mm/m", "mm/分")
OTHER_UNITS = (
    *("mm/s", "mm/sec", "mm/mV", "bpm/cm", "BPM/CM", "cm", "cm/h", "cm/s", "min", "min/cm", "/min"),
    *("ml/min", "mU/min", "l/min", "mm", "mmHg", "in/min", "min/div", "分"),
)


def pick(rng: np.random.Generator, choices: Sequence[str]) -> str:
    return choices[int(rng.integers(len(choices)))]


def other_numeral(rng: np.random.Generator) -> str:
    """A numeral that is, but for chance, on no scale of ours."""
    match rng.integers(6):
        case 0:
            return str(rng.integers(1, 14))
        case 1:
            return pick(rng, ("2", "4", "6", "8", "12", "500", "1000", "1500", "2000", "2500", "250", "300"))
        case 2:
            return f"{rng.integers(24):02}{pick(rng, ':::.')}{10 * rng.integers(6):02}"
        case 3:
            return str(rng.integers(1000, 10 ** rng.integers(4, 6)))
        case 4:
            return str(10 * rng.integers(25, 260))
    return str(rng.integers(11, 260))


def speed(rng: np.random.Generator) -> str:
    """A paper speed; a third of them are not 1, 2 or 3 cm/min, so that the digit has to be read."""
    amount = str(rng.integers(1, 4) if rng.random() < 0.7 else rng.integers(10))
    space = pick(rng, ("", " ", " "))
    if rng.random() < 0.3:
        return amount + pick(rng, "0000005") + space + pick(rng, SPEED_UNITS_MM)
    if rng.random() < 0.22:
        amount = pick(rng, (amount + ".0", amount + ",0", "0.5", "1.5", "0." + amount, "1" + amount))
    return amount + space + pick(rng, SPEED_UNITS)


def other_words(rng: np.random.Generator) -> str:
    match rng.integers(6):
        case 0:
            return other_numeral(rng)
        case 1:
            amount = pick(rng, ("1", "2", "3", "4", "10", "10", "20", "25", "30"))
            return amount + pick(rng, ("", " ")) + pick(rng, OTHER_UNITS)
        case 2:
            letters = pick(
                rng, (string.ascii_uppercase + "/-.", string.ascii_lowercase, string.digits + "/-.:")
            )
            return "".join(pick(rng, letters) for _ in range(rng.integers(2, 7)))
    return pick(rng, WORDS)


def line_of_text(rng: np.random.Generator, speed_share: float) -> str:
    middle = speed(rng) if rng.random() < speed_share else other_words(rng)
    if rng.random() < 0.08:
        middle = pick(rng, (f"({middle})", f"Speed:{middle}", f"[{middle}]", f"v={middle}"))
    before = [other_words(rng) for _ in range(rng.integers(3))]
    after = [other_words(rng) for _ in range(rng.integers(2))]
    return pick(rng, (" ", " ", "  ")).join([*before, middle, *after])
