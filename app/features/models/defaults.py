"""The models that are used when none is named."""

ENGLISH_MODEL = "Xenova/all-MiniLM-L6-v2"
MULTILINGUAL_MODEL = "sentence-transformers/paraphrase-multilingual-MiniLM-L12-v2"
PICTURE_MODELS = ("facebook/dinov2-small", "onnx-community/dinov2-small")  # As safetensors, then as ONNX.

# Downloaded in preference to others. benchmarks/embedding.py has found them as good in integers.
TESTED_WEIGHTS = {ENGLISH_MODEL: "onnx/model.onnx", MULTILINGUAL_MODEL: "model.safetensors"}

# Any other model stays at the revision that was first downloaded.
REVISIONS = {
    "Xenova/all-MiniLM-L6-v2": "751bff37182d3f1213fa05d7196b954e230abad9",
    "sentence-transformers/paraphrase-multilingual-MiniLM-L12-v2": "e8f8c211226b894fcb81acc59f3b34ba3efd5f42",
    "onnx-community/dinov2-small": "8b1f705a3a7f6f062f6bdd21986c1583d3ef105d",
    "facebook/dinov2-small": "ed25f3a31f01632728cabb09d1542f84ab7b0056",
}
