"""Rows that are totals of other rows, and must not be counted as claims."""

from collections.abc import Callable, Iterable, Mapping

import numpy as np

from ruinlab_readers.arrays import Array

# How closely a row must match a sum. The less else speaks for a total, the closer the match.
_ROUNDED = 1e-3  # it has a label or lacks a date, and may have been rounded by hand
_CLOSE = 1e-5  # it is only the first or last row
_EXACT = 1e-9  # it looks like a claim that happens to mention a "total loss"

# In a shorter list, one amount may well be the sum of the others by chance.
_FEWEST_IF_UNDATED = 3
_FEWEST = 4

Ask = Callable[[int, str], bool]  # whether a doubtful row is a total, given the cause of the doubt


def find_totals(
    amounts: Array, keep: Array, dated: Array | None, labelled: Mapping[int, bool], ask: Ask
) -> list[int]:
    """A row is a total if it is the sum of others and says so; either sign alone is a doubt.

    `dated` is None if the file has no dates. `labelled` has the rows that say "total", and
    whether they say it as a label does: in the first cell, or in a row with gaps.
    """
    totals = _labelled_totals(amounts, dated, labelled, ask)
    values = np.nan_to_num(amounts)
    rest = np.setdiff1d(np.flatnonzero(keep & (values != 0)), totals)
    if len(rest) < _FEWEST_IF_UNDATED:
        return totals
    for index in (rest[-1], rest[0]):
        others = [values[rest].sum() - values[index]]
        if dated is not None and not dated[index]:
            if _matches(values[index], others, _ROUNDED):
                return [*totals, index]
        elif len(rest) >= _FEWEST and _matches(values[index], others, _CLOSE):
            return [*totals, index] if ask(index, "is the sum of all other amounts") else totals
    return totals


def _labelled_totals(
    amounts: Array, dated: Array | None, labelled: Mapping[int, bool], ask: Ask
) -> list[int]:
    values = np.nan_to_num(amounts)
    before = np.concatenate([[0], np.cumsum(values)])  # the sum of the rows before each
    totals: list[int] = []
    in_totals = 0.0
    for index, as_label in labelled.items():
        start = totals[-1] + 1 if totals else 0
        sums = []
        if as_label or index - start > 1:
            sums.append(before[index] - before[start])  # a subtotal
        if index > 1:
            sums.append(before[index] - in_totals)  # a grand total
        if index == 0:
            sums.append(before[-1] - values[0])  # a total above its rows

        has_date = dated is not None and dated[index]
        like_a_claim = has_date or (dated is None and not as_label)
        if like_a_claim and not _matches(values[index], sums, _EXACT):
            continue
        adds_up = np.isnan(amounts[index]) or _matches(values[index], sums, _ROUNDED)
        cause = "the sum of other rows" if has_date else "not the sum of the other rows"
        if (adds_up and not has_date) or ask(index, f"is marked as a total and is {cause}"):
            totals.append(index)
            in_totals += values[index]
    return totals


def _matches(value: float, sums: Iterable[float], slack: float) -> bool:
    return any(abs(value - each) <= slack * abs(each) for each in sums if each)
