"""The `ionweave` command."""

import signal
import sys

from ionweave import _native


def main() -> None:
    """Runs the command line and exits with its code."""
    # Python's own handler would hold Ctrl-C back until the command had finished.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_native.run(["ionweave", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
