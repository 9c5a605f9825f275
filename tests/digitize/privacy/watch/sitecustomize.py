"""Loaded by every Python that has this folder on its path. It logs writes, and logs and stops all traffic."""

import os
import sys

LOG = os.open(os.environ["WATCH_LOG"], os.O_WRONLY | os.O_APPEND | os.O_CREAT)
TRAFFIC = {"connect", "sendto", "sendmsg", "getaddrinfo", "gethostbyname", "gethostbyaddr", "getnameinfo"}
# The place of the written path among each event's arguments
WRITTEN = {"open": 0, "os.mkdir": 0, "os.rename": 1, "os.link": 1, "os.symlink": 1}


def log(kind, what):
    os.write(LOG, f"{kind}\t{what}\n".encode())


def watch(event, arguments):
    if event.removeprefix("socket.") in TRAFFIC:
        log("traffic", event)
        raise PermissionError(event)
    if event == "import" and arguments[0] == "onnxruntime":
        # Its uploader is native code, which no audit hook sees. So it is not let start.
        if os.environ.get("ORT_DISABLE_TELEMETRY") != "1":
            log("traffic", "onnxruntime with telemetry")
            raise ImportError("onnxruntime with telemetry")
        log("inference", os.getpid())
    if event in WRITTEN and not isinstance(path := arguments[WRITTEN[event]], int):
        if event == "open" and not arguments[2] & (os.O_WRONLY | os.O_RDWR):
            return
        if event != "os.mkdir" or not os.path.isdir(path):  # noqa: PTH112
            log("write", os.path.realpath(os.fsdecode(path)))


sys.addaudithook(watch)
