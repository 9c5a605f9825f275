"""Open one of the shipped networks."""

from typing import Any


def open_network(model: bytes) -> Any:
    import onnxruntime

    options = onnxruntime.SessionOptions()
    # Batches run a process on each core; threads within one would only contend.
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    # Plans made for one shape of picture would pile up over a batch.
    options.enable_mem_pattern = False
    return onnxruntime.InferenceSession(model, options, providers=["CPUExecutionProvider"])
