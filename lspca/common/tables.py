"""Tables from typed rows."""

from collections.abc import Sequence
from typing import Any, get_origin

import numpy as np
import pandas as pd


def table_of(rows: Sequence[tuple[Any, ...]], row_type: type) -> pd.DataFrame:
    """Tabulate named tuples of numbers, texts and lists. An empty table has the same columns."""
    types = row_type.__annotations__
    columns = zip(*rows, strict=True) if rows else [()] * len(types)
    return pd.DataFrame(
        {
            name: np.array(values, float)
            if kind is float
            else pd.Series(values, dtype=object if get_origin(kind) else kind)
            for (name, kind), values in zip(types.items(), columns, strict=True)
        }
    )
