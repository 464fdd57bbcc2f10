"""How large an input may be. Each limit is checked before the memory or disk is spent."""

from pydantic import BaseModel, Field

GIB = 1024**3


class Limits(BaseModel):
    max_upload_bytes: int = Field(8 * GIB, gt=0, description="Largest upload, in bytes.")
    max_unpacked_bytes: int = Field(
        32 * GIB, gt=0, description="Largest size of a dataset once unpacked and held as numbers, in bytes."
    )
    max_memory_bytes: int | None = Field(None, gt=0, description="Most memory for one preparation.")
    max_rows: int = Field(50_000_000, gt=0, description="Most rows in a dataset, or pixels in a scene.")
    max_columns: int = Field(100_000, gt=0, description="Most columns in a dataset, or bands in a scene.")
    max_line_characters: int = Field(10_000_000, gt=0, description="Longest line of a text file.")
    max_pictures: int = Field(2_000_000, gt=0, description="Most pictures in a dataset.")
    max_picture_pixels: int = Field(250_000_000, gt=0, description="Most pixels in one picture.")
    max_picture_bytes: int = Field(GIB, gt=0, description="Largest file of one picture, in bytes.")
    max_document_seconds: float = Field(120, gt=0, description="Longest time for reading one document.")
    max_json_depth: int = Field(64, gt=0, le=200, description="Deepest nesting within a row of JSON.")
    max_loaded_bytes: int = Field(
        2 * GIB, gt=0, description="Largest workbook sheet or single JSON value, which are loaded whole."
    )
    max_variables: int = Field(10_000, gt=0, description="Most arrays in one file, or parts of one table.")
