"""End any command with a status and a line of text, never a traceback for a user's mistake."""

import io
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tailfast._base.errors import Message, Option, printable

# What a shell reports for a process that SIGINT or SIGPIPE has ended.
_INTERRUPTED, _PIPE_CLOSED = 130, 141
_FLAGS = {"tail", "endpoint", "method", "k", "window", "step", "dependent", "sample_weight"}
_FLAGS |= {"runs", "failures", "time", "independent"}


class UsageError(Exception):
    """Flags that make no sense, whatever the data."""


@contextmanager
def checking_flags() -> Iterator[None]:
    """Take the library's refusals as bad usage, while it has seen only flags and no data."""
    try:
        yield
    except (TypeError, ValueError) as error:
        raise UsageError(str(error)) from None


@contextmanager
def keywords_are_flags() -> Iterator[None]:
    """Take a TypeError, which is how the library refuses a mix of keywords, as bad usage."""
    try:
        yield
    except TypeError as error:
        raise UsageError(str(error)) from None


def exit_status(command: Callable[[], int]) -> int:
    """Run `command`, and return its status or that of its failure."""
    for name in "stdout", "stderr":
        if getattr(sys, name) is None:  # Closed, as by >&-.
            setattr(sys, name, io.TextIOWrapper(io.BytesIO(), errors="backslashreplace"))
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # For names that the locale lacks.
    try:
        try:
            return command()
        finally:
            sys.stdout.flush()
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:
        # Python flushes once more as it exits, and would complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    except OSError as error:
        message = str(error) if error.filename is None else f"{error.filename}: {error.strerror}"
    except MemoryError:
        message = "there is not enough memory"
    except ValueError as error:
        message = as_flags(str(error))
    print(f"tailfast: {printable(message)}", file=sys.stderr)
    return 1


def as_flags(message: str) -> str:
    """Spell the options in a message of the library as flags. Its text stays as it is."""
    return message.spelt(_as_flag) if isinstance(message, Message) else message


def _as_flag(option: Option) -> str:
    if option.name not in _FLAGS:
        return str(option)
    flag = f"--{option.name.replace('_', '-')}"
    return flag if option.value is None or option.value is True else f"{flag} {option.value}"
