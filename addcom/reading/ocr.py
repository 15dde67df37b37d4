"""Finding the words of a scan or a photo, however it is turned, with the models in RapidOCR's wheel."""

import math
from collections.abc import Iterator
from functools import cache
from importlib.resources import files
from itertools import accumulate
from typing import Any

import numpy as np
import onnxruntime
from PIL import Image
from rapidocr import RapidOCR

from addcom.reading.pages import Word

MODELS = files("rapidocr") / "models"
GLANCE = 800  # The longer side, in pixels, of the copy that shows how the page is turned.
NARROW = " .,:;'|!()/-Iijlft"


@cache
def _engine() -> Any:
    """Load the models by their paths, so that RapidOCR never looks for them on the network."""
    onnxruntime.disable_telemetry_events()
    return RapidOCR(
        params={
            "Global.log_level": "critical",
            "Global.max_side_len": 2000,
            "Det.model_path": str(MODELS / "PP-OCRv6_det_small.onnx"),
            "Det.limit_type": "max",
            "Det.limit_side_len": 1408,  # Lines are found at this size, and read at the full one.
            "Rec.model_path": str(MODELS / "PP-OCRv6_rec_small.onnx"),
            "Rec.rec_batch_num": 1,
            "EngineConfig.onnxruntime.enable_cpu_mem_arena": True,
            "EngineConfig.onnxruntime.intra_op_num_threads": 1,
            "EngineConfig.onnxruntime.inter_op_num_threads": 1,
        }
    )


def _run(picture: Image.Image, *, find: bool, recognise: bool) -> Any:
    return _engine()(picture, use_det=find, use_cls=False, use_rec=recognise)


def _sides(box: np.ndarray) -> tuple[complex, float]:
    """Give a line's longer side as a vector, and its height."""
    short, long = sorted([complex(*(box[1] - box[0])), complex(*(box[3] - box[0]))], key=abs)
    return long, abs(short)


def _turn_needed(picture: Image.Image) -> float:
    """Find the degrees, anticlockwise, that make the lines level and the right way up."""
    shrink = min(1, GLANCE / max(picture.size))
    glance = picture.resize((max(1, round(picture.width * shrink)), max(1, round(picture.height * shrink))))
    boxes = _run(glance, find=True, recognise=False).boxes
    if boxes is None:
        return 0
    longest = sorted(boxes / shrink, key=lambda box: -abs(_sides(box)[0]))[:15]
    # Squaring a vector doubles its angle, so that a line and its reverse agree.
    doubled = [_sides(box)[0] ** 2 for box in longest]
    mean = sum(doubled)
    angle = math.degrees(np.angle(mean) + np.median([np.angle(own / mean) for own in doubled])) / 2
    upside_down = 0.0
    for box in longest[::4]:
        (x, y), (long, height) = box.mean(axis=0), _sides(box)
        half = min(abs(long) / 2, height * 5)
        line = picture.rotate(angle, center=(x, y)).crop((x - half, y - height / 2, x + half, y + height / 2))
        for sign, view in [(-1, line), (1, line.rotate(180))]:
            found = _run(view, find=False, recognise=True)
            upside_down += sign * sum(
                len(text) * score**4 for text, score in zip(found.txts, found.scores, strict=True)
            )
    return angle + 180 * (upside_down > 0)


def _words(text: str, box: np.ndarray) -> Iterator[Word]:
    """Share a line's box among its words, by the widths of their letters."""
    start, end = (box[0] + box[3]) / 2, (box[1] + box[2]) / 2
    half = np.linalg.norm(box[3] - box[0]) * 0.42  # The box has a margin.
    edges = [0.3, *(0.3 + width for width in accumulate(0.55 if own in NARROW else 1 for own in text))]
    at = 0
    for word in text.split():
        at = text.index(word, at)
        first, last = (start + (end - start) * edges[own] / (edges[-1] + 0.3) for own in (at, at + len(word)))
        middle = (first[1] + last[1]) / 2
        yield Word(word, round(first[0]), round(middle - half), round(last[0]), round(middle + half))
        at += len(word)


def _slant(boxes: np.ndarray) -> float:
    """Find the small turn that best lines the boxes up in rows, so that a label is level with its figure."""
    x, y = boxes[:300].mean(axis=1).T
    height = np.median([_sides(box)[1] for box in boxes])

    def alignment(degrees: float) -> float:
        level = (y - x * math.tan(math.radians(degrees))) / (height / 5)
        return float(np.exp(-((level[:, None] - level) ** 2)).sum()) - abs(degrees)

    return max((tenths / 10 for tenths in range(-15, 16)), key=alignment)


def read(picture: Image.Image) -> tuple[Image.Image, list[Word]]:
    """Turn a picture upright, and give it with its words."""
    if max(picture.size) > 20 * min(picture.size) or min(picture.size) < 32:  # No page has this shape.
        return picture, []
    turn = _turn_needed(picture)
    quarters = round(turn / 90) * 90
    picture = picture.rotate(quarters, expand=True)
    if abs(turn - quarters) > 1:
        picture = picture.rotate(turn - quarters, Image.Resampling.BICUBIC, expand=True, fillcolor="white")
    found = _run(picture, find=True, recognise=True)
    if not getattr(found, "txts", None):
        return picture, []
    slant, centre = _slant(found.boxes), np.array(picture.size) / 2
    cos, sin = math.cos(math.radians(slant)), math.sin(math.radians(slant))
    boxes = (found.boxes - centre) @ np.array([[cos, -sin], [sin, cos]]) + centre
    words = [word for text, box in zip(found.txts, boxes, strict=True) for word in _words(text, box)]
    return picture.rotate(slant, Image.Resampling.BICUBIC, fillcolor="white"), words
