"""Whole columns at a time, for long tables: clean delimited text, DataFrames and Parquet."""

import io
import sys
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...numerics.arrays import Ints
from ...numerics.floats import as_floats
from ..text import parsing
from .table import TEXT, Cells
from .values import cell_text, parse_number, typed_text

_LONG_TEXT, _MANY_ROWS = 3_000_000, 150_000  # from which pandas saves more than its import takes
_WITH_PANDAS = 30  # times less, once it is imported
_WIDTHS = (8, 32, 128)  # bytes of a text cell, tried in turn


def _pays(size: int, least: int) -> bool:
    return size * (_WITH_PANDAS if "pandas" in sys.modules else 1) >= least


def clean_columns(
    text: str, skipped: int, delimiter: str, first_row: Sequence[str], names: Sequence[bool], decimal: str | None
) -> list[Cells] | None:
    """The columns under `skipped` lines, if each line is one whole row and no number leaves any doubt; else None.

    A column holds numbers if its cell in the `first_row` does, unless it is one of `names`.
    """
    if not _pays(len(text), _LONG_TEXT) or len(first_row) != len(names) or delimiter == " ":
        return None
    import pandas as pd

    worded = [at for at, cell in enumerate(first_row) if names[at] or parse_number(cell) is None]
    body = text.encode().split(b"\n", skipped)[-1]
    options: dict[str, Any] = {"header": None, "na_filter": False, "skipinitialspace": True, "low_memory": False}
    options["float_precision"] = "round_trip"
    for width in _WIDTHS:
        try:
            with warnings.catch_warnings(action="ignore"):
                frame = pd.read_csv(
                    io.BytesIO(body), sep=delimiter, dtype=dict.fromkeys(worded, f"S{width}"), **options
                )
        except ValueError:
            return None
        if frame.shape != (np.count_nonzero(np.frombuffer(body.rstrip(b"\n"), np.uint8) == 10) + 1, len(names)):
            return None
        texts = {at: np.ascontiguousarray(frame[at].to_numpy(), f"S{width}") for at in worded}
        if not any(cells.view(np.uint8)[width - 1 :: width].any() for cells in texts.values()):
            break
    else:
        return None
    numbers = {at: frame[at].to_numpy() for at in range(len(names)) if at not in texts}
    commas = any((cells.view(np.uint8) == ord(",")).any() for at, cells in texts.items() if not names[at])
    kinds = "i" if commas or decimal == "," or (decimal is None and delimiter == ";") else "if"
    if not numbers or any(own.dtype.kind not in kinds or np.isnan(own).any() for own in numbers.values()):
        return None
    return [
        Cells(_stripped(texts[at], names[at]) if at in texts else numbers[at].astype(float)) for at in range(len(names))
    ]


def _stripped(cells: NDArray[Any], are_names: bool) -> NDArray[Any]:
    """Names in ASCII stay bytes, as `numbered` needs them."""
    codes = cells.view(np.uint8)
    if codes.max() > 127:
        return np.array([cell.decode().strip() for cell in cells.tolist()], TEXT)
    if (codes - np.uint8(1)).min() < ord(" "):
        return np.strings.strip(cells.astype(TEXT))
    return cells if are_names else cells.astype(TEXT)


def frame_column(series: Any) -> Cells:
    from pandas.api.types import infer_dtype

    if _holds_floats(series) or (series.dtype.kind in "iu" and not (series.abs() >= 1e15).any()):
        return Cells(as_floats(series))
    if infer_dtype(series, skipna=False) == "string" and not series.isna().any():
        return Cells(np.array(list(map(str.strip, series.tolist())), TEXT))
    return Cells.typed(frame_texts(series))


def frame_texts(series: Any) -> list[str]:
    """A column's cells as `typed_text` gives them."""
    cells = as_floats(series).tolist() if _holds_floats(series) else series
    if str(series.dtype).startswith(("list<", "large_list<", "fixed_size_list<")):
        cells = series.array.__arrow_array__().to_numpy()  # as arrays, which keep the width of their floats
    return ["" if absent else typed_text(cell) for cell, absent in zip(cells, series.isna())]


def _holds_floats(series: Any) -> bool:
    return (series.dtype.categories.dtype if hasattr(series.dtype, "categories") else series.dtype).kind == "f"


def as_frame(source: Any) -> Any:
    """A table of pyarrow or polars as a DataFrame. Anything else stays."""
    return source.to_pandas() if hasattr(source, "to_pandas") else source


def is_parquet(data: bytes) -> bool:
    return data.startswith(b"PAR1\x15")


def read_parquet(data: bytes, origin: str) -> Any:
    """A DataFrame, with any named index as columns."""
    try:
        import pyarrow  # noqa: F401
    except ImportError:
        raise InputError(f"{origin}: reading Parquet needs pyarrow, which the `parquet` extra installs") from None
    import pandas as pd

    with parsing(origin, "Parquet file"):
        frame = pd.read_parquet(io.BytesIO(data), engine="pyarrow")
        return frame.reset_index() if any(frame.index.names) else frame


def numbered(columns: Sequence[NDArray[Any]]) -> tuple[list[str], Ints] | None:
    """The distinct names in some long columns, row by row as they first appear, and each cell's number among them.

    None unless all are numbers, or all are short ASCII texts.
    """
    kinds = {column.dtype.kind == "f" for column in columns}
    if not _pays(len(columns[0]), _MANY_ROWS) or len(kinds) > 1:
        return None
    import pandas as pd

    if kinds == {True}:
        codes, values = pd.factorize(np.column_stack(columns).ravel() + 0.0)
        return list(map(cell_text, values.tolist())), codes
    lengths = (int(np.strings.str_len(own).max()) if own.dtype == TEXT else own.itemsize for own in columns)
    if (width := -(-max(lengths) // 8) * 8) > _WIDTHS[-1]:
        return None
    try:
        cells = np.column_stack([column.astype(f"S{width}", copy=False) for column in columns]).ravel()
    except UnicodeError:
        return None
    first, *others = cells.view(np.uint64).reshape(len(cells), -1).T
    codes, values = pd.factorize(first, size_hint=len(first) // 8)
    for word in others:
        own, values = pd.factorize(word)
        codes, values = pd.factorize(codes * len(values) + own)
    names = np.empty(len(values), cells.dtype)
    names[codes] = cells
    return names.astype(f"U{width}").tolist(), codes
