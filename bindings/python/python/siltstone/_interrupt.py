"""What the extension module asks before each call, to learn whether Ctrl-C should cancel it."""

# `signal.getsignal` wraps this module's function, and spends microseconds looking for the handler in an enum.
from _signal import SIGINT, default_int_handler, getsignal  # type: ignore[import-not-found]
from threading import get_ident, main_thread


def ctrl_c_raises_here() -> bool:
    """Whether Ctrl-C would raise `KeyboardInterrupt` in the calling thread."""
    return getsignal(SIGINT) is default_int_handler and main_thread().ident == get_ident()
