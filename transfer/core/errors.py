"""The ways a request can be refused. Each message is one line, and names the cause and the way out."""


class AsepError(Exception):
    """Base class of every refusal."""


class InputError(AsepError, ValueError):
    """A value, an option or a file is malformed or out of range, or does not apply to the model."""


class NotUniqueError(AsepError, ValueError):
    """The chain has more than one stationary state."""


class ConvergenceError(AsepError, ArithmeticError):
    """No available method reached the promised accuracy."""


class TooLargeError(AsepError, MemoryError):
    """The problem is past the memory that this process may use, or past a stated limit."""
