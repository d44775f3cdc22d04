"""End any command with a status and a line of text, never a traceback for a user's mistake."""

import io
import os
import sys
from collections.abc import Callable

# What a shell reports for a process that SIGINT or SIGPIPE has ended.
_INTERRUPTED, _PIPE_CLOSED = 130, 141


class UsageError(Exception):
    """Flags that make no sense, whatever the data."""


def exit_status(command: Callable[[], int]) -> int:
    """Run `command`, and return its status or that of its failure."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # For names that the locale lacks.
    try:
        try:
            return command()
        finally:
            if sys.stdout is not None:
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
        message = str(error)
    print(f"tailfast: {printable(message)}", file=sys.stderr)
    return 1


def printable(text: str) -> str:
    """Escape whatever in `text` a terminal would obey rather than show."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
