"""Pretrained models for texts and pictures: finding, downloading and running them.

Only JSON, ONNX graphs and safetensors are read, so no code that comes with a model is run.
"""

import os

# The libraries read these when they are imported, and only this package imports them.
os.environ.update(
    ORT_DISABLE_TELEMETRY="1",
    HF_HUB_DISABLE_TELEMETRY="1",  # It covers transformers and hf_xet too.
    USE_HUB_KERNELS="0",  # transformers could otherwise download compiled code.
)
