"""The grid of a sweep: each subject with every combination of the values, the last axis running fastest."""

from __future__ import annotations

import math
import random
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from asep.sweeps.axes import spell_axis
from asep.sweeps.subjects import GivenGene, Subject, Values
from transfer.core.errors import InputError
from transfer.core.systems import System

_SAMPLE = 2000


class Point(NamedTuple):
    """A place in the grid, from 0, with all that a worker must know about it."""

    number: int
    subject: Subject
    values: Values

    def system(self) -> System:
        """The model or the process."""
        return self.subject.system(self.values)


@dataclass(frozen=True)
class Grid:
    """The subjects, and the axes by the names of their columns."""

    subjects: Sequence[Subject]
    axes: Mapping[str, tuple[Any, ...]]

    def __len__(self) -> int:
        return len(self.subjects) * math.prod(map(len, self.axes.values()))

    def point(self, number: int) -> Point:
        """The point at this place."""
        rest, values = number, {}
        for name, axis in reversed([*self.axes.items()]):
            rest, at = divmod(rest, len(axis))
            values[name] = axis[at]
        return Point(number, self.subjects[rest], values)

    def example(self) -> System:
        """A valid point's system. Others may fail and be recorded; if all do, the input is at fault."""
        for number in random.Random(0).sample(range(len(self)), min(len(self), _SAMPLE)):
            with suppress(InputError):
                return self.point(number).system()
        return self.point(0).system()

    def __str__(self) -> str:
        """As in "6 points: n = 8, 18 (2 values); alpha = 0.1, 0.2, 0.3 (3 values)"."""
        kind = "genes" if isinstance(self.subjects[0], GivenGene) else "models"
        varied = [f"{len(self.subjects)} {kind}"] if len(self.subjects) > 1 else []
        varied += [spell_axis(name, axis) for name, axis in self.axes.items() if len(axis) > 1]
        return f"{len(self)} points: {'; '.join(varied)}" if varied else "1 point"
