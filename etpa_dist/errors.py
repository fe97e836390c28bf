"""Errors whose message is meant for the user, each with the command's exit status."""


class EtpaError(Exception):
    """The job failed for a reason that the message explains."""

    exit_status = 1


class InputError(EtpaError, ValueError):
    """A file, key or argument is wrong. The message names it and says what to do."""

    exit_status = 2


class InfeasibleError(EtpaError):
    """No feasible plan exists, or none was found."""

    exit_status = 3


def cause_of(error: BaseException) -> str:
    """Our own errors explain themselves. Others need their type."""
    return str(error) if isinstance(error, EtpaError) else f"{type(error).__name__}: {error}"
