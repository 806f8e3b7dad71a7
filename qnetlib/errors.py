"""The errors and the warning that qnetlib raises."""


class QnetError(Exception):
    """Base class of every error that qnetlib raises on purpose."""


class ModelError(QnetError, ValueError):
    """The input is not a valid model, or an argument is out of range."""


class UnstableError(QnetError):
    """The model has no steady state, so there is no long-run mean to report."""


class DeadlockError(UnstableError):
    """Full buffers block one another in a cycle, and their jobs never move again."""


class UnsupportedError(QnetError):
    """The method does not cover this model. The message names one that does."""


class ConvergenceWarning(UserWarning):
    """A method stopped short of the accuracy asked for. Its error estimate says how far."""
