"""Numbers, as people write them."""

import numpy as np
import pandas as pd
import pyarrow as pa

from bluelight.errors import InputError

_NUMBER = r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?"


def parse_numbers(
    cells: pd.Series, *, place: str, may_be_large: bool, decimal: str | None, delimiter: str
) -> pd.Series:
    """NaN where a cell is no finite number. Only a column that `may_be_large` can have thousands separators."""
    if not pd.api.types.is_numeric_dtype(cells):
        text = cells.astype("str")
        plain = text.str.fullmatch(_NUMBER) | (text == "") | text.isna()
        if may_be_large or not plain.all():
            text = text.str.strip(" \"'\xa0°").str.replace("\u2212", "-")
            text = (
                _without_groups(text, place, decimal, delimiter)
                if may_be_large
                else _signed(text).str.replace(",", ".")
            )
        readable = pa.array(text.where(text.str.fullmatch(_NUMBER)))
        cells = pd.Series(readable.cast(pa.float64()).to_numpy(zero_copy_only=False), index=cells.index)
    numbers = cells.astype(float)
    return numbers.where(np.isfinite(numbers))


def _signed(text: pd.Series) -> pd.Series:
    """Degrees with a compass letter, such as 8.61 W."""
    return text.str.replace(r"^([\d.,]+)[° ]*[SW]$", r"-\1", regex=True).str.replace(
        r"^([\d.,]+)[° ]*[NE]$", r"\1", regex=True
    )


def _without_groups(text: pd.Series, place: str, decimal: str | None, delimiter: str) -> pd.Series:
    text = text.str.replace("[ '\xa0\u202f\u2019]", "", regex=True)

    def fits(point: str, group: str) -> pd.Series:
        return text.str.fullmatch(rf"[+-]?([1-9]\d{{0,2}}([{group}]\d{{3}})+|\d*)([{point}]\d*)?([eE][+-]?\d+)?")

    by_point, by_comma = fits(".", ","), fits(",", ".")
    if decimal is None:
        point_only, comma_only = (by_point & ~by_comma).sum(), (by_comma & ~by_point).sum()
        # 1.234 is taken at face value unless semicolons hint at a continental spreadsheet.
        unsure = text[by_point & by_comma & text.str.contains("[,.]" if delimiter == ";" else ",")]
        if len(unsure) and not point_only and not comma_only:
            raise InputError(
                f"{place}: {unsure.iloc[0]!r} could hold a decimal mark or a thousands separator. Set "
                "avls.decimal (or --decimal) to . or ,"
            )
        decimal = "," if comma_only > point_only else "."
    if decimal == ",":
        return text.where(by_comma).str.replace(".", "").str.replace(",", ".")
    return text.where(by_point).str.replace(",", "")
