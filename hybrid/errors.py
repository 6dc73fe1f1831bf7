"""The error that bad input raises."""

from numbers import Integral


class InputError(ValueError):
    """A file, a study or an option is at fault. The message names the element and the cause."""


def check_whole(name: str, value: object, *, least: int) -> None:
    if not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number, {least} or more, not {value}")
