"""How a sentence model is to be used, as sentence-transformers states it, and how its texts are tokenised."""

from itertools import pairwise
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from app.features.models.builtin.weights import is_bert
from app.features.models.files import CONFIG, Model, Requirements
from app.features.models.networks import Window

TOKENIZER = "tokenizer.json"
MODULES, LENGTH, PROMPTS = "modules.json", "sentence_bert_config.json", "config_sentence_transformers.json"
TOKENIZER_CONFIG = "tokenizer_config.json"
SETTINGS = (CONFIG, TOKENIZER_CONFIG, MODULES, LENGTH, PROMPTS, "?_Pooling/config.json")
NEEDS = Requirements(is_bert, (TOKENIZER,), SETTINGS)

MOST_TOKENS = 1024  # Of one text, over all its windows.
USUAL_WINDOW = 256
PROMPT_NAMES = ("classification", "clustering", "document", "passage")  # For a model that names no default.

Pooling = Literal["cls", "max", "mean", "mean_sqrt_len_tokens", "weightedmean", "lasttoken"]
POOLING_FLAGS: dict[str, Pooling] = {
    "pooling_mode_cls_token": "cls",
    "pooling_mode_max_tokens": "max",
    "pooling_mode_mean_tokens": "mean",
    "pooling_mode_mean_sqrt_len_tokens": "mean_sqrt_len_tokens",
    "pooling_mode_weightedmean_tokens": "weightedmean",
    "pooling_mode_lasttoken": "lasttoken",
}


class TextSettings(BaseModel):
    """Stored with each dataset. The defaults are what release 0.1.0, which stored none, did."""

    model_config = ConfigDict(frozen=True)

    pooling: tuple[Pooling, ...] = Field(("mean",), min_length=1, max_length=6)
    pooled_output: bool = False  # Whether a graph's own "sentence_embedding" takes the pooling's place.
    prompt: str = Field("", max_length=2000)
    pool_prompt: bool = True
    lower_case: bool = False
    window: int = Field(USUAL_WINDOW, ge=4, le=MOST_TOKENS)  # With the prompt and the special tokens.
    most_tokens: int = Field(0, ge=0, le=MOST_TOKENS)  # One window is read in any case.
    quantised: bool = False  # Whether it is run in 8-bit integers.
    inner: int = Field(0, ge=0, le=2**14)  # The width of the inner layer, if its mean is kept too.


def settings_of(model: Model) -> TextSettings:
    modules = model.json(MODULES)
    place = next((each["path"] for each in modules if each["type"].endswith(".Pooling")), "1_Pooling")
    pooling, length = model.json(f"{place}/{CONFIG}"), model.json(LENGTH)
    modes = pooling.get("pooling_mode") or [mode for flag, mode in POOLING_FLAGS.items() if pooling.get(flag)]
    # Without modules.json the limit is the architecture's, and the model may be trained on shorter texts.
    window = length.get("max_seq_length") or min(_limit(model), MOST_TOKENS if modules else USUAL_WINDOW)
    return TextSettings(
        pooling=(modes,) if isinstance(modes, str) else modes or ("mean",),
        pooled_output=True,
        prompt=_prompt(model.json(PROMPTS)),
        pool_prompt=pooling.get("include_prompt", True),
        lower_case=bool(length.get("do_lower_case")),
        window=min(window, MOST_TOKENS),
        most_tokens=MOST_TOKENS,
    )


def _limit(model: Model) -> int:
    positions = model.json(CONFIG).get("max_position_embeddings")
    stated = model.json(TOKENIZER_CONFIG).get("model_max_length") or float("inf")
    if positions and positions > 0 and stated > positions:
        return positions - 2  # RoBERTa and its kin count from 2.
    return int(min(stated, MOST_TOKENS))


def _prompt(config: dict[str, Any]) -> str:
    prompts = {name.lower(): prompt for name, prompt in (config.get("prompts") or {}).items()}
    names = ((config.get("default_prompt_name") or "").lower(), *PROMPT_NAMES)
    return next((prompts[name] or "" for name in names if name in prompts), "")


class WindowTokenizer:
    """A tokenizer that splits long texts into windows of tokens which the model can read at once."""

    def __init__(self, path: Path) -> None:
        import tokenizers

        tokenizer: Any = tokenizers.Tokenizer.from_file(str(path))
        if hasattr(tokenizer, "compile"):  # From version 1 on, which transformers does not yet accept.
            tokenizer.padding = tokenizer.truncation = None
            tokenizer = tokenizer.compile()
        else:
            tokenizer.no_padding()
            tokenizer.no_truncation()
        # The first leaves out the tokens' offsets.
        self._encode = getattr(tokenizer, "encode_batch_fast", tokenizer.encode_batch)
        bare, framed = self._ids(["a"])[0], tokenizer.encode("a").ids
        start = next(at for at in range(len(framed)) if framed[at : at + len(bare)] == bare)
        self._opening, self._closing = framed[:start], framed[start + len(bare) :]

    def cut(self, texts: list[str], settings: TextSettings) -> tuple[list[list[Window]], int]:
        """Each text's windows, of about equal length, and the count of the tokens that open every one."""
        # The prompt's last blank belongs to the text's first token, so they are split only as tokens.
        whole = [settings.prompt.rstrip(), *(settings.prompt + text for text in texts)]
        prompt, *encoded = self._ids([text.lower() for text in whole] if settings.lower_case else whole)
        room = max(1, settings.window - len(self._opening) - len(prompt) - len(self._closing))
        windows = []
        for ids in encoded:
            opening, body = self._opening + ids[: len(prompt)], ids[len(prompt) :]
            length = min(len(body), max(room, settings.most_tokens))
            count = max(1, -(-length // room))
            ends = [length * part // count for part in range(count + 1)]
            pieces = (body[low:high] for low, high in pairwise(ends))
            windows.append([(*opening, *piece, *self._closing) or (0,) for piece in pieces])
        return windows, len(self._opening) + len(prompt)

    def _ids(self, texts: list[str]) -> list[list[int]]:
        return [each.ids for each in self._encode(texts, add_special_tokens=False)]
