"""What a user may ask of a run: a tolerance, a seed and a time limit."""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

from transfer.core.errors import InputError
from transfer.core.numbers import Value, brief, parse_integer, parse_number

DEFAULT_TOLERANCE, DEFAULT_SEED = 0.01, 0

_FINEST = Fraction(1, 100_000)  # ten times the rounding in the waiting times
_FOREVER = Fraction(10**12)


class Settings(NamedTuple):
    """Checked settings. The time limit is in seconds."""

    tolerance: float
    seed: int
    time_limit: float | None

    @classmethod
    def of(cls, tolerance: Value | None, seed: int | None, time_limit: Value | None) -> Settings:
        """From what the user gave. None is the default."""
        error = parse_number(DEFAULT_TOLERANCE if tolerance is None else tolerance, "the tolerance")
        if error >= 1:
            raise InputError(f"the tolerance is a relative error below 1, such as 0.01, not {brief(error)}")
        if error < _FINEST:
            raise InputError(
                f"a simulation takes a tolerance from 1e-05 up, not {brief(error)}; "
                "for less, use an exact method"
            )
        seconds = None if time_limit is None else parse_number(time_limit, "the time limit")
        if seconds is not None and seconds <= 0:
            raise InputError(f"the time limit must be above 0 seconds, not {brief(seconds)}")
        return cls(float(error), parse_seed(seed), None if seconds is None else float(min(seconds, _FOREVER)))


def parse_seed(seed: int | None) -> int:
    """The seed, or the default one."""
    return DEFAULT_SEED if seed is None else parse_integer(seed, "the seed", 0, 2**63 - 1)
