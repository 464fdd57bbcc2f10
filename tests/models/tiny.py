"""Models of a few kilobytes, whose outputs can be worked out by hand."""

import json

import numpy as np
import onnx
from onnx import TensorProto, helper, numpy_helper

from tests.pictures import square, zipped
from tests.readers.tables import to_csv

WORDS = ["[UNK]", "[CLS]", "[SEP]", "a", "cat", "dog", "fish", "ask", "tell"]
TEXTS = to_csv({"text": ["the cat is on the table", "the dog is in the garden", "the fish is in the water"]})
PICTURES = zipped([("a.png", square("red")), ("b.png", square("blue"))])


def histogram(**counts):
    """What `text_model` gives for these counts of tokens."""
    vector = np.array([counts.get(word.strip("[]"), 0) for word in WORDS], float)
    return vector / np.linalg.norm(vector)


def write_json(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(json.dumps(content), encoding="utf-8")
    return folder


def tokenizer():
    """With the padding and truncation that real ones often carry, and that must be ignored."""
    padding = {"strategy": {"Fixed": 8}, "direction": "Right", "pad_to_multiple_of": None}
    return {
        "version": "1.0",
        "truncation": {"max_length": 8, "strategy": "LongestFirst", "stride": 0, "direction": "Right"},
        "padding": padding | {"pad_id": 0, "pad_type_id": 0, "pad_token": "[UNK]"},
        "added_tokens": [],
        "pre_tokenizer": {"type": "Whitespace"},
        "post_processor": {"type": "BertProcessing", "cls": ["[CLS]", 1], "sep": ["[SEP]", 2]},
        "model": {"type": "WordLevel", "vocab": {w: n for n, w in enumerate(WORDS)}, "unk_token": "[UNK]"},
    }


def text_model(folder, files=None, external=False, shift=0, pooled=False):
    """Each token's vector is one-hot."""
    table = np.roll(np.eye(len(WORDS), dtype=np.float32), shift, axis=1)
    nodes = [helper.make_node("Gather", ["weights", "input_ids"], ["last_hidden_state"])]
    if pooled:
        nodes.append(
            helper.make_node("ReduceMax", ["last_hidden_state"], ["sentence_embedding"], axes=[1], keepdims=0)
        )
    given = helper.make_tensor_value_info("input_ids", TensorProto.INT64, ["batch", "tokens"])
    _save(folder, nodes, given, [node.output[0] for node in nodes], table, external)
    return str(write_json(folder, {"tokenizer.json": tokenizer()} | (files or {})))


def picture_model(folder, files=None, factor=1, batch="batch", side="side"):
    """Its first token is the picture's mean colour, and its second another."""
    nodes = [
        helper.make_node("ReduceMean", ["pixel_values"], ["colour"], axes=[2, 3], keepdims=0),
        helper.make_node("Einsum", ["colour", "weights"], ["last_hidden_state"], equation="bc,tc->btc"),
    ]
    given = helper.make_tensor_value_info("pixel_values", TensorProto.FLOAT, [batch, 3, side, side])
    _save(folder, nodes, given, ["last_hidden_state"], np.float32([[1, 1, factor], [5, -1, 0]]), False)
    return str(write_json(folder, files or {}))


def _save(folder, nodes, given, outputs, weights, external):
    outputs = [helper.make_tensor_value_info(name, TensorProto.FLOAT, None) for name in outputs]
    graph = helper.make_graph(nodes, "tiny", [given], outputs, [numpy_helper.from_array(weights, "weights")])
    model = helper.make_model(graph, ir_version=8, opset_imports=[helper.make_opsetid("", 14)])
    (folder / "onnx").mkdir(parents=True, exist_ok=True)
    path = folder / "onnx" / "model.onnx"
    onnx.save(model, path, save_as_external_data=external, location="model.onnx_data", size_threshold=0)
