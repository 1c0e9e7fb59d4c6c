"""What the first four chapters use but do not teach, or need before they have taught it.

It is private: these names change with the chapters.
"""

from ruinlab._course.answers import insurer_in_words, percent, ruin_in_words
from ruinlab._course.cover import highest_retention
from ruinlab._course.laws import claim_counts, claim_sizes, policies_for
from ruinlab._course.pictures import BarrierPath, barrier_path, rough_capital

__all__ = [
    "BarrierPath",
    "barrier_path",
    "claim_counts",
    "claim_sizes",
    "highest_retention",
    "insurer_in_words",
    "percent",
    "policies_for",
    "rough_capital",
    "ruin_in_words",
]
