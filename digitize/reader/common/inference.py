"""Open one of the shipped networks."""

from typing import Any


def open_network(model: bytes) -> Any:
    import onnxruntime

    # For what the package's ORT_DISABLE_TELEMETRY does not reach: Windows' own event tracing, and a script
    # that imported ONNX Runtime before it imported us.
    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    # Batches run a process on each core; threads within one would only contend.
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    # Plans made for one shape of picture would pile up over a batch.
    options.enable_mem_pattern = False
    return onnxruntime.InferenceSession(model, options, providers=["CPUExecutionProvider"])
