"""What a file's name says about it. A name is only ever text."""

import re

CLUTTER = {"__macosx", "thumbs.db", "ehthumbs.db", "desktop.ini", "icon\r", "@eadir"}
# HEIC is not decoded, but its owner must be told so.
PICTURE = re.compile(r"(?i)\.(jpe?g|jpe|jfif|png|gif|bmp|webp|tiff?|avif|p[pgb]m|hei[cf])$")
TABLE = re.compile(r"(?i)\.(csv|tsv|xls[xb]?|ods|z?sav|dta|parquet|jsonl?|ndjson)$")
ARRAY_SUFFIXES = (".npy", ".npz", ".mat", ".hdr", ".h5", ".h5ad", ".mtx")
DOCUMENT_KINDS = {"pdf": "pdf", "docx": "word", "html": "html", "htm": "html", "xhtml": "html", "eml": "mail"}
TEXT_LIST = re.compile(
    r"(?i)([\w-]*[_-])?(labels?|annotations?|gt|truth|train|val|valid|test)([_-]?(list|labels?))?\.txt"
)
# It lies beside a file that is open.
OFFICE_LOCK = re.compile(r"(?i)(^|[/\\])~\$[^/\\]*\.(doc|xls|ppt)[xmb]?$")
ASSETS = re.compile(r"[_.-](files|fichiers|Dateien|archivos|arquivos|bestanden)[/\\]")
ABOUT = re.compile(r"(?i)(read_?me|licen[cs]e|copying|citation|changelog)([._-][\w.-]*)?")


def path_parts(name: str) -> list[str]:
    return re.split(r"[/\\]", name)


def is_clutter(name: str) -> bool:
    """Whether this is a folder, or a file that an operating system or Office leaves among the user's own."""
    if name.endswith(("/", "\\")) or OFFICE_LOCK.search(name):
        return True
    return any(
        part.lower() in CLUTTER or (part.startswith(".") and part not in (".", ".."))
        for part in path_parts(name)
    )


def has_picture_suffix(name: str) -> bool:
    return bool(PICTURE.search(name))


def document_kind(name: str) -> str | None:
    """None for any other file, and for the note that Word keeps beside a document while it is open."""
    stem, _, suffix = path_parts(name)[-1].rpartition(".")
    return DOCUMENT_KINDS.get(suffix.lower()) if stem and not stem.startswith("~$") else None


def page_assets_among(names: list[str]) -> set[str]:
    """The pictures, scripts and frames that a browser saves in `page_files`, beside `page.html`."""
    pages = {name.rpartition(".")[0] for name in names if document_kind(name) == "html"}
    return {name for name in names if any(name[: at.start()] in pages for at in ASSETS.finditer(name))}


def is_table_name(name: str) -> bool:
    return bool(TABLE.search(name))


def is_list_name(name: str) -> bool:
    """Whether a file among pictures may be a list of their labels."""
    return is_table_name(name) or bool(TEXT_LIST.fullmatch(path_parts(name)[-1]))


def readmes_among(names: list[str]) -> set[str]:
    """The READMEs and licences at the top level. Further down, or among many like it, such a file is data."""
    top = min((len(path_parts(name)) for name in names), default=0)
    found = {name for name in names if len(path := path_parts(name)) == top and ABOUT.fullmatch(path[-1])}
    return found if len(found) <= 4 else set()


def natural_key(name: str) -> list[list[str | tuple[int, str]]]:
    """Orders names as a file manager does: folder by folder, in any case, with 2 before 10."""
    return [
        [
            (len(run.lstrip("0")), run.lstrip("0")) if at % 2 else run
            for at, run in enumerate(re.split(r"([0-9]+)", part.casefold()))
        ]
        for part in path_parts(name)
    ]
