"""Runs commands one after the other, and prints the wall time and peak memory of each as JSON.

Usage: measure.py CAP_SECONDS COMMANDS, where COMMANDS is a JSON list of argument lists. Their output goes to
standard error. It ends only when all that the commands left running has ended, so that the next run has the machine
to itself. Node cannot learn a child's peak memory, which is why this is Python.
"""

import contextlib
import ctypes
import json
import os
import signal
import sys
import time

PR_SET_CHILD_SUBREAPER = 36


def run(command: "list[str]", cap: float) -> "dict[str, float]":
    capped = False

    def stop(number: int, _frame: object) -> None:
        nonlocal capped
        capped = number == signal.SIGALRM
        os.killpg(pid, signal.SIGKILL)

    start = time.perf_counter()
    pid = os.posix_spawn(command[0], command, os.environ, file_actions=[(os.POSIX_SPAWN_DUP2, 2, 1)], setpgroup=0)
    for number in (signal.SIGALRM, signal.SIGINT, signal.SIGTERM):
        signal.signal(number, stop)
    signal.setitimer(signal.ITIMER_REAL, cap)
    _, status, usage = os.wait4(pid, 0)
    seconds = time.perf_counter() - start
    signal.setitimer(signal.ITIMER_REAL, 0)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_DFL)
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return {"seconds": seconds, "peak": peak, "failed": status != 0, "capped": capped}


def main() -> None:
    cap, commands = sys.argv[1:]
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    runs = []
    for command in json.loads(commands):
        runs.append(run(command, float(cap)))
        if runs[-1]["failed"]:
            break
    end = time.perf_counter()
    with contextlib.suppress(ChildProcessError):
        while True:
            os.wait()
    json.dump({"runs": runs, "lingered": time.perf_counter() - end}, sys.stdout)


main()
