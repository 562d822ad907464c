"""Runs a command on a pseudo-terminal, as the foreground job, and plays a dialogue with it.

Standard input holds JSON: a list of [text to wait for, text to type]. A reply such as "SIGTERM" is sent as
a signal to the command's own process instead. Prints the exit code and all that the terminal showed.
"""

import json
import os
import pty
import signal
import sys

dialogue = json.load(sys.stdin)
child, terminal = pty.fork()
if child == 0:
    os.execv(sys.argv[1], sys.argv[1:])

shown = b""
while True:
    try:
        chunk = os.read(terminal, 4096)
    except OSError:
        break
    if not chunk:
        break
    shown += chunk
    while dialogue and dialogue[0][0].encode() in shown:
        reply = dialogue.pop(0)[1]
        if reply.startswith("SIG"):
            os.kill(child, getattr(signal, reply))
        else:
            os.write(terminal, reply.encode())

status = os.waitpid(child, 0)[1]
code = os.WEXITSTATUS(status) if os.WIFEXITED(status) else -os.WTERMSIG(status)
print(json.dumps({"code": code, "shown": shown.decode().replace("\r\n", "\n")}))
