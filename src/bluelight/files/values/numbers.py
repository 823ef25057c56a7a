"""Numbers, as people write them. A cell that is no finite number gives NaN."""

from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa

from bluelight.errors import InputError
from bluelight.files.values.conventions import Judge, Signs

_NUMBER = r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?"
_SMALL_NUMBERS = ("zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")
_WORDS = {"nil": "0", **{word: str(number) for number, word in enumerate(_SMALL_NUMBERS)}}
_SPACES_AND_APOSTROPHES = "[ '\xa0\u202f\u2019]"  # which can only be thousands separators


def parse_numbers(cells: pd.Series) -> pd.Series:
    """Numbers that stay under a thousand, such as degrees. In these a comma can only be a decimal mark."""
    if pd.api.types.is_numeric_dtype(cells):
        return _finite(cells)
    text = cells.astype("str")
    with suppress(pa.ArrowInvalid):  # as a rule, every cell is a plain number or blank
        return _finite(_cast(text.mask(text == "")))
    numbers = _as_floats(text)
    is_unread = numbers.isna().to_numpy()
    others = _compass_as_sign(_tidied(text[is_unread])).str.replace(",", ".")
    numbers[is_unread] = _as_floats(others).to_numpy()
    return _finite(numbers)


def parse_amounts(
    cells: pd.Series, judge: Judge, *, place: str, decimal: str | None, delimiter: str | None
) -> pd.Series:
    """Numbers that may have thousands separators."""
    if pd.api.types.is_numeric_dtype(cells):
        return _finite(cells)
    text = _tidied(cells.astype("str")).str.replace(_SPACES_AND_APOSTROPHES, "", regex=True)
    fits_point = _fits(text, decimal=".", thousands=",")
    fits_comma = _fits(text, decimal=",", thousands=".")
    if decimal is None:
        signs = _signs_of_the_mark(text, fits_point, fits_comma, delimiter=delimiter)
        decimal = judge.decide("decimal mark", signs, partial(_decimal_mark, place=place), meanwhile=".")
    if decimal == ",":
        text = text.where(fits_comma).str.replace(".", "").str.replace(",", ".")
    else:
        text = text.where(fits_point).str.replace(",", "")
    return _finite(_as_floats(text))


def _tidied(text: pd.Series) -> pd.Series:
    text = text.str.strip(" \"'\xa0°").str.replace("\N{MINUS SIGN}", "-")
    return text.str.lower().map(_WORDS).astype("str").fillna(text) if text.str.isalpha().any() else text


def _compass_as_sign(text: pd.Series) -> pd.Series:
    """8.61 W is -8.61."""
    text = text.str.replace(r"^([NSEW]) ?([\d.,]+)$", r"\2\1", regex=True)
    text = text.str.replace(r"^([\d.,]+)[° ]*[SW]$", r"-\1", regex=True)
    return text.str.replace(r"^([\d.,]+)[° ]*[NE]$", r"\1", regex=True)


def _signs_of_the_mark(
    text: pd.Series, fits_point: pd.Series, fits_comma: pd.Series, *, delimiter: str | None
) -> Signs:
    """How many cells need each."""
    counts = {".": (fits_point & ~fits_comma).sum(), ",": (fits_comma & ~fits_point).sum()}
    # 1.234 is taken at face value unless semicolons hint at a continental spreadsheet.
    doubtful_marks = "[,.]" if delimiter == ";" else ","
    unsure = text[fits_point & fits_comma & text.str.contains(doubtful_marks)]
    return Signs(counts, unsure.iloc[0] if len(unsure) else None)


def _decimal_mark(signs: Signs, *, place: str) -> str:
    """The mark that more of the cells need."""
    if signs.example is not None and not any(signs.counts.values()):
        raise InputError(
            f"{place}: {signs.example!r} could hold a decimal mark or a thousands separator. Set "
            "avls.decimal (or --decimal) to . or ,"
        )
    return "," if signs.counts[","] > signs.counts["."] else "."


def _fits(text: pd.Series, *, decimal: str, thousands: str) -> pd.Series:
    grouped_digits = rf"[1-9]\d{{0,2}}([{thousands}]\d{{3}})+"
    return text.str.fullmatch(rf"[+-]?({grouped_digits}|\d*)([{decimal}]\d*)?([eE][+-]?\d+)?")


def _as_floats(text: pd.Series) -> pd.Series:
    return _cast(text.where(text.str.fullmatch(_NUMBER)))


def _cast(text: pd.Series) -> pd.Series:
    return pd.Series(pa.array(text).cast(pa.float64()).to_numpy(zero_copy_only=False), index=text.index)


def _finite(numbers: pd.Series) -> pd.Series:
    numbers = numbers.astype(float)
    is_infinite = np.isinf(numbers.to_numpy())
    return numbers.mask(is_infinite) if is_infinite.any() else numbers
