"""What a user may say about how to read a file. Whatever is left out is worked out from the file."""

from typing import Literal

from pydantic import Field, FiniteFloat, PositiveInt, field_validator

from app.options.checked import Checked

Role = Literal["id", "number", "category", "date", "text", "list", "embedding", "label", "ignored"]
COMPARED_ROLES = ("number", "category", "date", "text", "list", "embedding")

SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": " "}


class ReadOptions(Checked):
    kind: Literal["scene", "images"] | None = Field(
        None, description="Whether a 3-D array is height × width × bands, or a stack of pictures."
    )
    variable: str | None = Field(None, description="The array to read from an .npz or MAT file.")
    map: str | None = Field(
        None, description='The coordinates in an h5ad file to draw as the map, such as "X_umap", or "none".'
    )
    transpose: bool | None = Field(
        None, description="Whether to label the columns of a MAT, sparse .npz or Matrix Market file's matrix."
    )
    sheet: str | None = Field(None, description="The sheet to read from a workbook.")
    lines: bool | None = Field(None, description="Whether a text file holds one text a line, not a table.")
    header: bool | None = Field(None, description="Whether a table's first line names its columns.")
    separator: str | None = Field(
        None, description='The character between cells, or "tab". A space stands for any run of blanks.'
    )
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark of a table's numbers.")
    day_first: bool | None = Field(None, description="Whether 03/04/2020 is the third of April.")
    encoding: str | None = Field(None, description='The encoding of a text file, such as "cp1251".')
    metric: Literal["euclidean", "cosine"] | None = Field(
        None, description="How the distance between two rows is measured."
    )
    image_shape: tuple[PositiveInt, ...] | None = Field(
        None,
        min_length=2,
        max_length=3,
        description="Show each row as a picture of [height, width] or [height, width, channels].",
    )
    picture_order: Literal["natural", "sorted", "given"] | None = Field(
        None, description="Pictures by name with 2 before 10, as Python's sorted() has them, or as uploaded."
    )
    no_data: FiniteFloat | Literal["none"] | None = Field(
        None, description='The number that stands for no data in a scene or a table, or "none".'
    )
    scale: bool | None = Field(None, description="Whether to give every column mean 0 and variance 1.")
    compress_tails: bool | None = Field(
        None, description="Whether to draw in the far values of a table's skewed columns."
    )
    no_label: str | None = Field(
        None, description='The existing labels that mean no label, with commas between, or "blank".'
    )
    label_case: bool | None = Field(None, description="Whether letter case tells existing labels apart.")
    roles: dict[str, Role] | None = Field(None, description="What a table's columns are for, by their names.")
    model: str | None = Field(
        None,
        min_length=1,
        description='The model for texts or pictures: a name on Hugging Face, a folder, or "none". For '
        'English texts, "sentence-transformers/all-mpnet-base-v2" is slower and more accurate.',
    )
    boilerplate: bool | None = Field(
        None, description="Whether a long passage that most texts share is compared with the rest."
    )
    side_columns: bool | None = Field(
        None, description="Whether columns beside a free text are compared from the start."
    )

    @field_validator("separator")
    @classmethod
    def _one_character(cls, separator: str | None) -> str | None:
        if separator is None:
            return None
        separator = SEPARATOR_NAMES.get(separator.lower(), separator)
        if len(separator) != 1 or separator.isalnum() or separator in '"\r\n\0':
            raise ValueError('give one punctuation character, such as ";", or "tab" or "space"')
        return separator

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        if encoding is not None:
            try:
                "a".encode(encoding)
            except (LookupError, ValueError):
                raise ValueError('give the name of a text encoding, such as "utf-8" or "cp1252"') from None
        return encoding

    @field_validator("image_shape")
    @classmethod
    def _known_channels(cls, shape: tuple[int, ...] | None) -> tuple[int, ...] | None:
        if shape is not None and shape[2:] not in ((), (1,), (3,), (4,)):
            raise ValueError("a picture has 1, 3 or 4 channels")
        return shape
