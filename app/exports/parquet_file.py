"""The Parquet export: a row group for each piece."""

from collections.abc import Iterator
from concurrent.futures import Executor
from functools import partial

import pyarrow as pa

from app.exports.downloads import Sink
from app.exports.pieces import Piece, added_types, distinct_names, further_columns, map_pieces
from app.exports.types import Types, cast_cells, column_types
from app.session.labels import Labels


def write_parquet(labels: Labels, raw: bool, executor: Executor | None = None) -> Iterator[bytes]:
    import pyarrow.parquet as pq

    manifest, sink = labels.state.prepared.rows.manifest, Sink()
    types = column_types(manifest)
    own = [pa.string() if kind is None else kind for kind in types]
    further, added = further_columns(labels), added_types(labels)
    schema = pa.schema(zip(distinct_names(manifest.columns, further), own + added, strict=True))
    with pq.ParquetWriter(sink, schema) as writer:
        for table in map_pieces(labels, partial(_table, types=types, schema=schema), executor):
            writer.write_table(table)
            yield sink.drain()
    yield sink.drain()


def _table(piece: Piece, types: Types, schema: pa.Schema) -> pa.Table:
    return pa.table([*map(cast_cells, piece.own_columns(), types), *piece.land_columns()], schema=schema)
