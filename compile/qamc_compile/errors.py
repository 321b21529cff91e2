"""The compile stage's one failure."""


class CompileError(ValueError):
    """A circuit cannot be compiled or exported as asked. The message says what to do."""
