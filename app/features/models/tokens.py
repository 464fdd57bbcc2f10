"""Cuts texts into the windows of tokens that a sentence model reads."""

from itertools import pairwise
from pathlib import Path
from typing import Any

from app.features.models.text_settings import TextSettings

Window = tuple[int, ...]


class Windows:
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
