"""How the shipped networks are made."""

import digitize  # noqa: F401  It switches off ONNX Runtime's telemetry, before a script here can import that.
