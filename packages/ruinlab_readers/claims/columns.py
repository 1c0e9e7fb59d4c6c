"""Which columns hold the amounts, the dates and the years, and what else they might have been."""

import re

from ruinlab_readers.claims import words
from ruinlab_readers.claims.layout import Layout
from ruinlab_readers.dates import read_years
from ruinlab_readers.rows import pick

# Consecutive whole numbers are claim numbers. More proof is asked if nothing else holds numbers.
_COUNTING_ROWS = 3
_COUNTING_ROWS_IF_ALONE = 10
_LONGEST_CLAIM_NUMBER = 19  # digits


class Columns:
    """The indices `amount`, `date` and `year`. At most one of the last two is not None."""

    def __init__(
        self, layout: Layout, amount_column: str | int | None, date_column: str | int | None
    ) -> None:
        self.layout = layout
        self.doubts: list[str] = []
        self.date: int | None = None
        self.year: int | None = None
        if date_column is None:
            self.date = self._find_date()
        elif date_column != "ignore":
            self.date = pick("date_column", date_column, layout.names)

        if amount_column is None:
            self.amount = self._find_amount()
        else:
            self.amount = pick("amount_column", amount_column, layout.names)
        if self.date == self.amount:
            raise ValueError(f"{layout.label(self.amount)} cannot hold both amounts and dates")

        if self.date is not None and self._holds_years(self.date):
            self.date, self.year = None, self.date
        elif self.date is None and date_column is None:
            self.year = self._find_year()

    def _find_amount(self) -> int:
        layout = self.layout
        ruled_out = {self.date, *layout.named(words.NOT_AMOUNT), *layout.named(words.DATE)}
        numbers = [i for i in layout.holding("number") if i != self.date]
        free = [i for i in numbers if i not in ruled_out]
        proof = _COUNTING_ROWS if len(numbers) > 1 else _COUNTING_ROWS_IF_ALONE
        varied = [i for i in free if not self._counts_rows(i, proof)]
        if len(varied) > 1 and varied[0] == 0 and layout.header and not layout.names[0]:
            del varied[0]  # R and pandas give their column of row names no heading
        named = [i for i in layout.named(words.AMOUNT) if i not in ruled_out]

        # The best evidence first. A column called "amount" that holds no numbers is reported, and
        # not passed over for another.
        evident = [i for i in named if i in free]
        evident = evident or [
            i for i in named if words.AMOUNT.fullmatch(layout.folded[i].split()[-1])
        ]
        perhaps = [i for i in layout.named(words.PERHAPS_AMOUNT) if i in varied]
        found = evident or perhaps or varied
        if not found:
            raise ValueError(
                f"from line {layout.body[0][0]} on, nothing looks like amounts among "
                f"{layout.labels(list(range(len(layout.names))), ', ')}: "
                "set amount_column, or separator if the columns are not told apart"
            )
        chosen = found[0]
        rivals = [i for i in numbers if i not in found and self._rivals(i, chosen)]
        if len(found) > 1:
            raise self._ambiguity("amounts", sorted(found + rivals), "amount_column")

        if evident or chosen in layout.named(words.OTHER_AMOUNT):
            guessed = False
        elif perhaps:
            guessed = len(varied) > 1
        else:
            guessed = not set(free) <= {0, chosen}  # a first column that counts is no rival
        if rivals:
            self.doubts.append(
                f"{layout.label(chosen)} is taken for the amounts, but {layout.labels(rivals)} "
                "could as well hold them: check which is each claim's full cost in today's money, "
                "and set amount_column"
            )
        elif guessed:
            self.doubts.append(
                f"{layout.label(chosen)} is taken for the amounts, though other columns hold "
                "numbers too (option amount_column)"
            )
        return chosen

    def _rivals(self, column: int, chosen: int) -> bool:
        """Whether a column's name makes it another measure of the claims in the chosen one."""
        name = re.sub(r"\d+", " ", self.layout.folded[column])  # ClaimCost2024 is a claim cost
        subject = words.QUALIFIER.sub("", name)
        if any(each.search(subject) for each in (words.NOT_AMOUNT, words.DATE, words.YEAR)):
            return False
        stem = self.layout.folded[chosen]
        extends = stem and re.match(
            rf"{re.escape(stem)} ?(\d|adj|ind|inf|real)", self.layout.folded[column]
        )
        return bool(words.AMOUNT.search(name) or words.OTHER_AMOUNT.search(name) or extends)

    def _counts_rows(self, column: int, least: int) -> bool:
        """Whether a column holds consecutive whole numbers, but for a last row such as a total."""
        texts = [str(cell).removesuffix(".0") for cell in self.layout.cells(column)]
        found = {int(x) for x in texts if x.isdecimal() and len(x) <= _LONGEST_CLAIM_NUMBER}
        enough = len(found) >= max(least, len(texts) - 1)
        return enough and max(found) - min(found) == len(found) - 1

    def _find_date(self) -> int | None:
        layout = self.layout
        found = layout.holding("date")
        named = [i for i in layout.named(words.DATE) if i not in found + layout.holding("empty")]
        # Dates may be stored as numbers. Other text is tried only if nothing is better.
        found += [i for i in named if not found or i in layout.holding("number")]
        found = self._of_the_loss(found)
        if len(found) > 1:
            raise self._ambiguity("dates", found, "date_column")
        return found[0] if found else None

    def _find_year(self) -> int | None:
        layout = self.layout
        ruled_out = {self.amount, *layout.named(words.OTHER_YEAR)}
        named = [i for i in layout.named(words.YEAR) if i not in ruled_out]
        found = self._of_the_loss([i for i in named if self._holds_years(i)])
        if len(found) > 1:
            self.doubts.append(
                f"no years are read, since they may be in {layout.labels(found)} "
                "(option date_column)"
            )
        return found[0] if len(found) == 1 else None

    def _holds_years(self, column: int) -> bool:
        years, short = read_years(self.layout.cells(column))
        if short and column not in self.layout.named(words.YEAR):
            return False
        return bool((years > 0).mean() >= 0.5) and column not in self.layout.holding("date")

    def _of_the_loss(self, found: list[int]) -> list[int]:
        """Those of several columns whose names say that they date the loss; all, if none does."""
        other = self.layout.named(words.OTHER_OCCASION)
        occurred = [i for i in found if i in self.layout.named(words.OCCURRENCE)]
        began = [i for i in found if i in self.layout.named(words.BEGINNING)]
        for best in (occurred, began):
            if best := [i for i in best if i not in other]:
                return best
        return occurred or found

    def _ambiguity(self, what: str, found: list[int], option: str) -> ValueError:
        return ValueError(
            f"from line {self.layout.body[0][0]} on, the {what} may be in "
            f"{self.layout.labels(found)}: set {option} to a name or a position"
        )
