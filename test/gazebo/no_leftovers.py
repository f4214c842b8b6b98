"""Usage: no_leftovers.py COMMAND [ARGUMENT...]

Runs a command. If a process that it started outlives it, that is named and ended, and this fails.
"""

import ctypes
import signal
import subprocess
import sys
from contextlib import suppress

import psutil

PR_SET_CHILD_SUBREAPER = 36  # orphans become this process's children, and not init's
GRACE = 3.0  # s for those that have already been told to end


def main():
    if ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0):
        sys.exit("this system cannot adopt orphaned processes")
    command = subprocess.Popen(sys.argv[1:])
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the terminal sends it to the command too
    signal.signal(signal.SIGTERM, lambda *_: command.terminate())
    status = command.wait()
    _, left = psutil.wait_procs(psutil.Process().children(recursive=True), GRACE)
    for process in left:
        with suppress(psutil.NoSuchProcess):
            print(f"left behind: {process.pid} {' '.join(process.cmdline())}", file=sys.stderr)
            process.kill()
    psutil.wait_procs(left, GRACE)
    sys.exit(status or bool(left))


if __name__ == "__main__":
    main()
