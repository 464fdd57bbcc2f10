"""The models that are used when none is named, and the one that is offered instead."""

ENGLISH_MODEL = "Xenova/all-MiniLM-L6-v2"
LARGER_MODEL = "sentence-transformers/all-mpnet-base-v2"  # Offered for English: slower, more accurate.
MULTILINGUAL_MODEL = "sentence-transformers/paraphrase-multilingual-MiniLM-L12-v2"
PICTURE_MODEL = "facebook/dinov2-small"

# Downloaded in preference to others. benchmarks/embedding.py has found them as good in integers.
TESTED_WEIGHTS = {
    ENGLISH_MODEL: "onnx/model.onnx",
    MULTILINGUAL_MODEL: "model.safetensors",
    LARGER_MODEL: "model.safetensors",
}

# Any other model stays at the revision that was first downloaded.
REVISIONS = {
    "Xenova/all-MiniLM-L6-v2": "751bff37182d3f1213fa05d7196b954e230abad9",
    "sentence-transformers/paraphrase-multilingual-MiniLM-L12-v2": "e8f8c211226b894fcb81acc59f3b34ba3efd5f42",
    "sentence-transformers/all-mpnet-base-v2": "e8c3b32edf5434bc2275fc9bab85f82640a19130",
    "facebook/dinov2-small": "ed25f3a31f01632728cabb09d1542f84ab7b0056",
}
