"""Labels, such as callsigns and ids, which are text even where they look like numbers."""

import pandas as pd

_EXACT = 2**53  # the largest whole number that a float is sure to hold


def parse_labels(cells: pd.Series) -> pd.Series:
    """Whole-number ids turn into floats when some are missing, so a column of 7.0 and 8.0 reads as 7 and 8."""
    if pd.api.types.is_float_dtype(cells) and (cells.dropna() % 1 == 0).all() and not (cells.abs() > _EXACT).any():
        cells = cells.astype("Int64")
    text = cells.astype("str")
    labels = text.where(text != "").astype("category")
    distinct = labels.cat.categories
    if distinct.str.fullmatch(r"\d+\.0").all():
        return labels.cat.rename_categories(distinct.str.removesuffix(".0"))
    return labels
