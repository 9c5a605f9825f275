import cv2
import numpy as np

from digitize.workbench.review.writing import find_writing


def test_level_and_upright_writing_is_found_and_solid_marks_are_not(first_archive):
    pixels = first_archive.pictures["plain/scan.png"].pixels.copy()
    strip = first_archive.open("plain").conclusion.readings[0].strips[0]
    geometry, word = strip.geometry, np.zeros((60, 200), np.uint8)
    cv2.putText(word, "epidural", (5, 42), cv2.FONT_HERSHEY_SCRIPT_SIMPLEX, 1.5, 255, 2)
    marks = np.tile(np.repeat([1, 0], 12), (24, 8))
    before, middles_mm = len(list(find_writing(pixels, strip))), []
    for along_mm, mask in (15, word), (60, np.rot90(word)), (135, marks):
        x, y = geometry.mesh.to_px(geometry.left_mm + along_mm, geometry.fhr.top_mm + 52).round().astype(int)
        pixels[y : y + mask.shape[0], x : x + mask.shape[1]][mask > 0] = 20, 30, 110
        middles_mm.append(geometry.mesh.to_mm(np.array([[x, y]]) + np.array(mask.shape[::-1]) / 2)[0])
    boxes = [writing.box for writing in find_writing(pixels, strip)]
    covered = [
        any(box.left_mm < x_mm < box.right_mm and box.top_mm < y_mm < box.bottom_mm for box in boxes)
        for x_mm, y_mm in middles_mm
    ]
    assert (covered, len(boxes) - before) == ([True, True, False], 2)
