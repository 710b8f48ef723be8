"""Numbers, units and reference ranges."""

import re
from decimal import ROUND_HALF_UP, Context, Decimal
from typing import Any

import numpy as np
import pandas as pd

from trialflow.sdtm.production.library.columns import for_distinct


def parse_number(value: str, decimal: str, result: bool) -> float | None:
    value = value.replace("−", "-")
    if result:
        value = re.sub("^(<=|>=|[<>≤≥]) *", "", value)
    if re.fullmatch(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}", value):  # 1,234 or 1.234: a fraction or a thousand?
        mark = "comma" if "," in value else "point"
        if decimal == "unknown" and mark == "comma":
            return None
        return float(re.sub("[.,]", "." if decimal in (mark, "unknown") else "", value))
    if re.fullmatch(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]{1,2})?", value):
        return float(value.replace(",", "."))
    for group, point in ((",", "."), (".", ","), (" ", "."), (" ", ",")):
        if re.fullmatch(rf"[+-]?[1-9][0-9]{{0,2}}([{group}][0-9]{{3}})+([{point}][0-9]+)?", value):
            return float(value.replace(group, "").replace(point, "."))
    return None


def number(source: pd.Series, decimal: str = "unknown", result: bool = False) -> pd.Series:
    return for_distinct(source, lambda value: parse_number(value, decimal, result), "float64")


def text(source: pd.Series) -> pd.Series:
    def spell(value: float) -> str:
        return (f"{value:.15f}".rstrip("0").rstrip(".") if abs(value) < 1e-4 else f"{value:.15g}") or "0"

    return for_distinct(source + 0.0, spell)  # Adding zero turns -0 into 0.


def conversion_for(test: pd.Series, unit: pd.Series, conversions: list[tuple[Any, ...]]) -> pd.DataFrame:
    rules = pd.DataFrame(conversions, columns=["test", "unit", "standard_unit", "factor", "offset", "decimals"])
    rules = rules.astype(dict(zip(rules, ["str"] * 3 + ["float64"] * 3, strict=True)))
    return pd.DataFrame({"test": test, "unit": unit}).merge(rules, "left", ["test", "unit"]).set_axis(test.index)


def standard_unit(test: pd.Series, unit: pd.Series, conversions: list[tuple[Any, ...]]) -> pd.Series:
    return conversion_for(test, unit, conversions)["standard_unit"]


def round_half_away(values: pd.Series, decimals: int) -> pd.Series:
    def rounded(value: float) -> float:
        # Nine places first, so that a product stored as 2.67499999999999 rounds as 2.675 does.
        exact = Decimal(f"{value:.9f}")
        return float(exact.quantize(Decimal(10) ** -decimals, ROUND_HALF_UP, Context(prec=400)))

    return for_distinct(values, rounded, "float64")


def convert_unit(source: pd.Series, test: pd.Series, unit: pd.Series, conversions: list[tuple[Any, ...]]) -> pd.Series:
    rule = conversion_for(test, unit, conversions)
    converted = (source + rule["offset"]) * rule["factor"]
    for decimals in rule["decimals"].dropna().unique():
        rows = rule["decimals"] == decimals
        converted[rows] = round_half_away(converted[rows], int(decimals))
    return converted


def range_indicator(result: pd.Series, low: pd.Series, high: pd.Series, sign: pd.Series) -> pd.Series:
    exact, below, above = sign.isna(), sign.isin(["<", "<=", "≤"]), sign.isin([">", ">=", "≥"])
    is_low = ((exact | below) & (result < low)) | ((sign == "<") & (result == low))
    is_high = ((exact | above) & (result > high)) | ((sign == ">") & (result == high))
    is_normal = exact & result.notna() & (low.notna() | high.notna())
    is_normal |= below & (result <= high) & ~(low > 0)
    is_normal |= above & (result >= low) & high.isna()
    codes = np.select([is_low, is_high, is_normal], [0, 1, 2], 3)
    return pd.Series(["LOW", "HIGH", "NORMAL", None], dtype="str").take(codes).set_axis(result.index)
