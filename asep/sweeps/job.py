"""A worker's job: to turn points into rows, whatever goes wrong with one of them."""

from __future__ import annotations

import math
import re
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass

from asep.sweeps.grid import Point
from asep.sweeps.question import Question
from asep.sweeps.rows import Layout, Row
from transfer.core.errors import AsepError
from transfer.core.progress import listening

_BATCH_SECONDS = 0.5
_FREE_MEMORY = re.compile(r" and \S+ \S+ is available|; the largest N that fits is \d+")  # varies by run
_ONE_AT_A_TIME = threading.Lock()  # FLINT's precision belongs to the whole process


@dataclass(frozen=True)
class Job:
    """What to compute, and how to write it down. It is small, since it travels with every batch."""

    question: Question
    layout: Layout

    def compute_batch(self, points: Sequence[Point], room: float = math.inf) -> list[Row]:
        """The rows of the points that fit in `room` bytes. It ends early, so that no row waits long."""
        rows = []
        with _ONE_AT_A_TIME, listening(lambda stage, done: None):
            deadline = time.monotonic() + _BATCH_SECONDS
            for point in points:
                if row := self.compute(point, room):
                    rows.append(row)
                if time.monotonic() > deadline:
                    break
        return rows

    def compute(self, point: Point, room: float = math.inf) -> Row | None:
        """The row of a point, whether or not it can be solved. None if it needs more than `room` bytes."""
        try:
            model = point.system()
            if room < math.inf and room < self.question.memory_need(model):
                return None
            return self.layout.row(point, self.question.answer(model, point.number))
        except AsepError as error:
            return self.failed(point, _FREE_MEMORY.sub("", str(error)))
        except Exception as error:  # one point's defect must not cost the others
            return self.failed(point, f"{type(error).__name__}: {error}")

    def memory_need(self, point: Point) -> float:
        """The bytes that a point takes; 0 for one whose row will say why it has no estimate."""
        try:
            return self.question.memory_need(point.system())
        except Exception:
            return 0

    def failed(self, point: Point, cause: str) -> Row:
        """The row of a point that has no result."""
        return self.layout.row(point, {"failure": " ".join(cause.split())})

    def is_final(self, row: Row) -> bool:
        """Whether a saved row can stand: it has a result, which the time now allowed would not improve."""
        if row[-3] or "cut_short_after" not in self.layout.notes or not row[-4]:
            return not row[-3]
        return float(row[-4]) >= (self.question.solver.time_limit or math.inf)
