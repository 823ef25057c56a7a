"""Labels, such as callsigns and ids, which are text even where they look like numbers."""

import pandas as pd

from bluelight.files.values.conventions import Judge

_EXACT = 2**53  # the largest whole number that a float is sure to hold


def parse_labels(cells: pd.Series, judge: Judge) -> pd.Series:
    """Whole-number ids turn into floats when some are missing, so a column of 7.0 and 8.0 reads as 7 and 8."""
    if pd.api.types.is_float_dtype(cells):
        are_whole = (cells.dropna() % 1 == 0).all() and not (cells.abs() > _EXACT).any()
        if not judge.anywhere("a number that is not whole", here=not are_whole):
            cells = cells.astype("Int64")
    text = cells.astype("str")
    labels = text.where(text != "").astype("category")
    distinct = labels.cat.categories
    if distinct.empty or judge.anywhere("a label unlike 7.0", here=not distinct.str.fullmatch(r"\d+\.0").all()):
        return labels
    return labels.cat.rename_categories(distinct.str.removesuffix(".0"))
