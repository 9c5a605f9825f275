"""The catalogue of doubts in the overview's words."""

import re

from digitize.reader.common.doubt import REASONS

CONTINUES = "continues"
"""Filters like a doubt's code, though it is only a note."""
# A code without a title goes by the catalogue's account of when it is raised.
TITLES = {
    "fault": "The program met a fault",
    "unread": "A page could not be read",
    "no-speed": "The speed is unknown",
    "no-trace": "No trace was found",
    "corrections-unreadable": "The corrections are damaged",
    "correction-withheld": "A correction no longer holds",
    "split-lost": "A split no longer holds",
    "speed-conflict": "Two speeds disagree",
    "clock-disagrees": "Clock and speed disagree",
    "speed-implausible": "The speed seems wrong",
    "long-pause": "A pause of over 12 hours",
    "restart-unsure": "The recorder may have stopped",
    "clock-set": "The clock jumps",
    "speed-unsure": "The speed may change",
    "paper-conflict": "It seems to be another paper",
    "time-lines": "The length may be wrong",
    "scale-unsure": "The scale may be wrong",
    "numbers-unclear": "The scale is hard to read",
    "whose-trace": "Which trace is the fetus's?",
    "traces-meet": "Two traces cross",
    "manifest": "The manifest does not fit",
    "page-order": "Pages may be out of order",
    "sheet-missing": "A sheet is missing",
    "join-unproven": "Pages may not join up",
    "stamp-unsure": "A printed time is unclear",
    "date-unsure": "The date is unclear",
    "date-order": "The date is in another order",
    "start-conflict": "Two start times disagree",
    "exposure-missing": "An exposure is missing",
    "exposure-doubled": "An exposure is there twice",
    "tape": "The identity tape is unclear",
    "stencil-dots": "The stencil's dots are unclear",
    "stencil-bent": "The stencil is bent",
    "clicked-points": "Clicked points do not fit",
    "set-by-hand": "Set by hand, not yet accepted",
    "strips-unread": "Some paper was not read",
    "grid-lost": "The grid is lost in places",
    "grid-misfit": "The paper did not lie flat",
    "no-uc-panel": "No contraction panel",
    "written-over": "Writing crosses a trace",
    "stray-ink": "Other ink beside a trace",
    "faint": "A trace is faint",
    "unclear": "A trace is often unclear",
    "low-contrast": "A trace is pale",
    "fhr-gaps": "Much heart rate is missing",
    "uc-gaps": "Contractions are missing",
    "variation-lost": "Fine variation is lost",
    "coarse": "The picture is too coarse",
}
# The catalogue's mends that name options of the command line.
_MENDS = {
    "no-speed": "Select these recordings and choose “Set speed”.",
    "paper-conflict": "Compare the printed scale with the one that was taken, and choose “Set paper”.",
    "time-lines": "Count the minutes; if they are wrong, adjust the grid under “Pages & grid”.",
}


def advice(code: str) -> dict[str, str]:
    if code == CONTINUES:
        when = "its clock, sheet numbers or ink follow on from another file's"
        return {"title": "Seems to continue another", "when": when, "mend": "Merge them if they are one."}
    reason = REASONS.get(code, REASONS["other"])
    when = re.sub(r"--([a-z-]+)", r"the stated \1", reason.when)
    return {
        "title": TITLES.get(code, when),
        "when": when,
        "mend": _MENDS.get(code, reason.mend),
    }
