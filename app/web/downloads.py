"""Send a file as it is being written."""

import re
from collections.abc import Iterator
from urllib.parse import quote

from fastapi.responses import StreamingResponse


def download(chunks: Iterator[bytes], filename: str, media_type: str) -> StreamingResponse:
    plain = re.sub(r"[^A-Za-z0-9._-]+", "_", filename)
    exact = quote(filename, safe="")
    headers = {
        "Content-Disposition": f"attachment; filename=\"{plain}\"; filename*=UTF-8''{exact}",
        "X-Accel-Buffering": "no",  # or nginx holds the file back
    }
    return StreamingResponse(chunks, media_type=media_type, headers=headers)
