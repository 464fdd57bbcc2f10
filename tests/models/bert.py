"""Small BERTs with random weights, written by transformers and exported by torch."""

import warnings

from tests.models.tiny import WORDS, tokenizer, write_json

SIZES = {"hidden_size": 64, "intermediate_size": 128, "num_hidden_layers": 2, "num_attention_heads": 4}


def bert_model(folder, kind="bert", graph=False, seed=0, change=None, **config):
    """`change` edits the network before it is saved. With `graph`, there is only an ONNX file."""
    import torch
    import transformers

    torch.manual_seed(seed)
    config = {"vocab_size": len(WORDS), "max_position_embeddings": 66} | SIZES | config
    network = transformers.AutoModel.from_config(transformers.AutoConfig.for_model(kind, **config)).eval()
    with torch.no_grad():
        for name, values in network.named_parameters():  # By default, gains are 1 and biases are 0.
            values.normal_(1 if "LayerNorm.weight" in name else 0, 0.1)
        network.embeddings.word_embeddings.weight *= 4
        if change:
            change(network)
    network.save_pretrained(folder)
    if graph:
        (folder / "model.safetensors").unlink()
        _export(network, folder / "model.onnx")
    return str(write_json(folder, {"tokenizer.json": tokenizer()}))


def _export(network, path):
    import torch

    class Tokens(torch.nn.Module):
        def __init__(self):
            super().__init__()
            self.inner = network

        def forward(self, ids, mask):
            return self.inner(input_ids=ids, attention_mask=mask).last_hidden_state

    names, given = ["input_ids", "attention_mask"], torch.tensor([[1, 1, 1], [1, 1, 0]])
    axes = {name: {0: "batch", 1: "tokens"} for name in names}
    with warnings.catch_warnings(action="ignore"):
        torch.onnx.export(
            Tokens().eval(), (given, given), path, input_names=names, dynamic_axes=axes, dynamo=False
        )
