"""Whether Hugging Face can be reached."""

from contextlib import suppress
from threading import Thread

WAIT_SECONDS = 20


def hub_has(model: str, file: str) -> bool:
    """Asked in a thread: without a network, the client's retries and name look-ups can last minutes."""
    from huggingface_hub import get_hf_file_metadata, hf_hub_url

    answers = []

    def ask() -> None:
        with suppress(Exception):
            answers.append(get_hf_file_metadata(hf_hub_url(model, file), timeout=WAIT_SECONDS))

    asking = Thread(target=ask, daemon=True)
    asking.start()
    asking.join(WAIT_SECONDS)
    return bool(answers)
