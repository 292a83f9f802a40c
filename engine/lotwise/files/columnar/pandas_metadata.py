"""Pass on the notes with which pandas restores a file's index, and types such as Int64."""

import json
from base64 import b64decode, b64encode
from collections.abc import Mapping

import polars as pl
import pyarrow as pa

from lotwise.files.table import Table

ARROW_SCHEMA = "ARROW:schema"


def carried_pandas_metadata(table: Table, schema: pl.Schema) -> dict[str, str]:
    """For an output of this schema: the table's notes on the columns that it has unchanged."""
    kept = {header for header, dtype in table.schema.items() if schema.get(header) == dtype}
    try:
        stored = json.loads(table.pandas_metadata)
        columns = [each for each in stored["columns"] if each["field_name"] in kept]
        index = [name for name in stored["index_columns"] if isinstance(name, str) and name in kept]
    except (ValueError, KeyError, TypeError):
        return {}
    # The results' headers are plain text, whatever those of the input stood for.
    notes = stored | {"columns": columns, "index_columns": index, "column_indexes": []}
    return {"pandas": json.dumps(notes)}


def where_pandas_looks(metadata: Mapping[str, str]) -> dict[str, str]:
    """A Parquet file's metadata. If it has an Arrow schema, pandas looks for its notes in there."""
    if "pandas" not in metadata or ARROW_SCHEMA not in metadata:
        return dict(metadata)
    fields = pa.ipc.read_schema(pa.py_buffer(b64decode(metadata[ARROW_SCHEMA])))
    fields = fields.with_metadata((fields.metadata or {}) | {b"pandas": metadata["pandas"]})
    return {**metadata, ARROW_SCHEMA: b64encode(fields.serialize()).decode()}
