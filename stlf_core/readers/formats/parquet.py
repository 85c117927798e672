"""Parquet files."""

from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import parquet

from stlf_core.readers import limits
from stlf_core.readers.table import Column, Table, encode

_ROWS_IN_A_CHUNK = 250_000


def _as_text(values: pa.Array) -> pa.DictionaryArray:
    if pa.types.is_dictionary(values.type):
        values = values.dictionary_decode()
    if pa.types.is_timestamp(values.type):
        moments = values.cast(pa.timestamp(values.type.unit))  # in UTC, where the column has a zone
        distinct = pc.round_temporal(moments, unit="second").cast(pa.timestamp("s")).dictionary_encode("encode")
        texts = distinct.dictionary.cast(pa.string())
        if values.type.tz:
            texts = pc.binary_join_element_wise(texts, "Z", "")
        return pa.DictionaryArray.from_arrays(distinct.indices, texts.fill_null(""))
    return encode(values.cast(pa.string()))


def read_parquet(stream: IO[bytes], place: str) -> Table:
    file = parquet.ParquetFile(stream, pre_buffer=False)
    about = file.metadata
    limits.COLUMNS.check(about.num_columns, place)
    limits.ROWS.check(about.num_rows, place)
    limits.CELLS.check(about.num_rows * about.num_columns, place)
    limits.UNPACKED_BYTES.check(sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups)), place)
    columns = [Column(field.name, []) for field in file.schema_arrow if not pa.types.is_nested(field.type)]
    # A long text that repeats is small in the file, and must stay so in memory.
    repeated = [field.name for field in file.schema_arrow if field.type in (pa.string(), pa.large_string())]
    file = parquet.ParquetFile(stream, metadata=about, pre_buffer=False, read_dictionary=repeated)
    for batch in file.iter_batches(_ROWS_IN_A_CHUNK, columns=[column.header for column in columns], use_threads=False):
        for column, values in zip(columns, batch.columns, strict=True):
            if pa.types.is_dictionary(values.type) and column.header in repeated:
                longest = pc.max(pc.binary_length(values.dictionary)).as_py() or 0
                limits.UNPACKED_BYTES.check(longest * len(values), place)
            column.chunks.append(_as_text(values))
    return Table(place, columns, np.arange(1, about.num_rows + 1, dtype=np.int32), how_read={"format": "Parquet"})
