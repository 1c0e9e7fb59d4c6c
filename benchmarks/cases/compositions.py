"""Laws, models and questions put together at random from the library's features.

Every amount is drawn as a plain number and then written in the unit of money. So the same random
choices with another unit give the same question in that unit.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import stats

from cases.draw import Call, Code, Draw, short


def decimal(x: float) -> float:
    """Without binary noise, as a user would type it: 3.3, and not 3 * 1.1."""
    return float(f"{x:.15g}")


@dataclass(frozen=True)
class Law:
    """A law's code, and what is needed to ask it sensible questions. Moments are plain numbers."""

    code: Code
    mean: float  # of a limited law, an upper bound
    variance: float
    heavy: bool = False
    atoms: bool = False
    bounded: bool = False
    batched: bool = False
    signed: bool = False

    @property
    def deviation(self) -> float:
        return math.sqrt(self.variance)

    @property
    def size(self) -> float:
        return self.mean + self.deviation

    @property
    def own(self) -> Code:
        """As one of the library's laws, which have methods that SciPy's lack."""
        foreign = repr(self.code).startswith("stats.")
        return Call("Mixture", [1], [self.code]) if foreign else self.code


@dataclass(frozen=True)
class Question:
    """The parts of ``model(claims, **terms).reinsured(**treaty).quantity(**arguments)``."""

    model: str  # empty for a question to the law itself
    law: Law
    terms: dict[str, Any] = field(default_factory=dict)
    treaty: dict[str, Any] = field(default_factory=dict)
    quantity: str = ""
    arguments: dict[str, Any] = field(default_factory=dict)

    @property
    def code(self) -> Code:
        subject = Call(self.model, self.law.code, **self.terms) if self.model else self.law.own
        if self.treaty:
            subject = Call("reinsured", owner=subject, **self.treaty)
        return Call(self.quantity, owner=subject, **self.arguments)

    def with_claims(self, code: Code) -> "Question":
        return replace(self, law=replace(self.law, code=code))

    def asking(self, quantity: str, **arguments: Any) -> "Question":
        return replace(self, quantity=quantity, arguments=arguments)


class Laws(Draw):
    """Every law has three moments or more, so that a far limit changes no quantity."""

    def __init__(self, rng: np.random.Generator) -> None:
        super().__init__(rng)
        self.unit = self.pick(1, 1, 1, 0.01, 0.55, 1.1, 1000, 7e6)

    def money(self, amount: float, power: float = 1) -> float:
        return decimal(amount * self.unit**power)

    def exponential(self) -> Law:
        rate = self.between(0.3, 3)
        return Law(Call("Exponential", self.money(rate, -1)), 1 / rate, rate**-2)

    def gamma(self, shape: float) -> Law:
        rate = self.between(0.3, 3, shape)
        return Law(Call("Gamma", shape, self.money(rate, -1)), shape / rate, shape / rate**2)

    def phase_type(self) -> Law:
        return self.exponential() if self.chance(0.4) else self.gamma(self.whole(2, 6))

    def weibull(self, shape: float) -> Law:
        mean, variance = map(float, stats.weibull_min.stats(shape))
        return Law(Call("Weibull", shape, self.money(1)), mean, variance, heavy=shape < 1)

    def light(self) -> Law:
        if self.chance(0.7):
            return self.gamma(self.between(0.7, 20))
        return self.weibull(self.between(1.2, 4))

    def pareto(self) -> Law:
        shape, scale = self.between(3.5, 8), self.between(1, 8)
        mean, variance = map(float, stats.lomax.stats(shape, scale=scale))
        return Law(Call("Pareto", shape, self.money(scale)), mean, variance, heavy=True)

    def heavy(self) -> Law:
        if self.chance(0.6):
            return self.pareto() if self.chance(0.5) else self.weibull(self.between(0.5, 0.9))
        sigma = self.between(0.3, 1.3)
        mean, variance = map(float, stats.lognorm.stats(sigma))
        return Law(Call("Lognormal", math.log(self.unit), sigma), mean, variance, heavy=True)

    def from_scipy(self) -> Law:
        name, *shapes = self.pick(
            ["uniform"],
            ["halfnorm"],
            ["triang", self.between(0.1, 0.9)],
            ["beta", self.between(1, 5), self.between(1, 5)],
            ["fisk", self.between(3.5, 8)],
            ["invgamma", self.between(3.5, 8)],
        )
        family, start, scale = getattr(stats, name), self.pick(0, 0, 1), self.whole(1, 4)
        mean, variance = map(float, family.stats(*shapes, start, scale))
        code = Call(f"stats.{name}", *shapes, loc=self.money(start), scale=self.money(scale))
        heavy, bounded = name in ("fisk", "invgamma"), family.b < math.inf
        return Law(code, mean, variance, heavy=heavy, bounded=bounded)

    def signed(self) -> Law:
        """A period's total that may be a gain."""
        name, centre = self.pick("norm", "norm", "logistic", "uniform"), self.between(0.5, 50)
        start = -short(centre / 4) if name == "uniform" else centre
        scale = self.between(1, 2, centre) if name == "uniform" else self.between(0.5, 3)
        mean, variance = map(float, getattr(stats, name).stats(start, scale))
        code = Call(f"stats.{name}", self.money(start), self.money(scale))
        return Law(code, mean, variance, bounded=name == "uniform", signed=True)

    def table(self) -> Law:
        """Whole amounts: a few with weights, or SciPy's counts."""
        if self.chance(0.25):
            mean = self.whole(1, 30)
            law = Law(Call("stats.poisson", mean), mean, mean, atoms=True, bounded=True)
            if self.unit != 1:
                law = replace(law, code=Call("scaled", self.unit, owner=law.own))
            return law
        sizes = np.sort(self.rng.choice(9, self.whole(2, 5), replace=False))
        weights = self.rng.integers(1, 10, sizes.size)
        mean = float(np.average(sizes, weights=weights))
        variance = float(np.average((sizes - mean) ** 2, weights=weights))
        code = Call("Discrete", [self.money(size) for size in sizes], weights.tolist())
        return Law(code, mean, variance, atoms=True, bounded=True)

    def simple(self) -> Law:
        kinds = self.phase_type, self.light, self.heavy, self.from_scipy, self.table, self.table
        return self.pick(*kinds)()

    def mixed(self, law: Law, other: Law, share: float) -> Law:
        mean = (1 - share) * law.mean + share * other.mean
        variance = (1 - share) * (law.variance + share * (law.mean - other.mean) ** 2)
        return Law(
            Call("Mixture", [decimal(1 - share), share], [law.code, other.code]),
            mean,
            variance + share * other.variance,
            heavy=law.heavy or other.heavy,
            atoms=law.atoms or other.atoms,
            bounded=law.bounded and other.bounded,
            batched=law.batched or other.batched,
        )

    def with_catastrophe(self, law: Law) -> Law:
        size = math.ceil(self.between(10, 100, law.size))
        rare = Law(Call("Discrete", [self.money(size)]), size, 0, atoms=True, bounded=True)
        return self.mixed(law, rare, self.pick(0.01, 0.001))

    def batch(self, law: Law) -> Law:
        count = self.between(0.5, 20)
        counts, spread = self.pick(
            *[(Call("stats.poisson", count), count)] * 2,
            (Call("stats.nbinom", count, 0.5), 2 * count),
        )
        variance = count * law.variance + spread * law.mean**2
        code = Call("Batch", law.code, counts)
        return Law(code, count * law.mean, variance, law.heavy, law.atoms, batched=True)

    def limited(self, law: Law) -> Law:
        limit = math.ceil(self.between(1, 4, law.size))
        code = Call("limited", self.money(limit), owner=law.own)
        return replace(law, code=code, heavy=False, atoms=True, bounded=True)

    def scaled(self, law: Law) -> Law:
        share = self.pick(0.5, 0.55, 1.1, 2, 3)
        code = Call("scaled", share, owner=law.own)
        return replace(law, code=code, mean=share * law.mean, variance=share**2 * law.variance)

    def composed(self, part: Callable[[], Law] | None = None) -> Law:
        """A simple law, or one of `part`, after up to two operations."""
        part = part or self.simple
        law = part()
        for _ in range(self.pick(0, 1, 1, 2)):
            match self.pick("mixture", "mixture", "catastrophe", "batch", "limit", "scale"):
                case "mixture":
                    law = self.mixed(law, part(), self.pick(0.1, 0.25, 0.5))
                case "catastrophe":
                    law = self.with_catastrophe(law)
                case "batch" if not law.batched:
                    law = self.batch(law)
                case "limit":
                    law = self.limited(law)
                case _:
                    law = self.scaled(law)
        return law


class Questions(Laws):
    """Questions whose answers are neither 0 nor certain, for the most part."""

    def amount(self, low: float, high: float, size: float) -> float:
        """Often a whole number, which may tie with an atom."""
        amount = self.between(low, high, size)
        return self.money(math.ceil(amount) if self.chance(0.5) else amount)

    def level(self) -> float:
        """With many digits: a quantile jumps at a level that a table's weights add up to."""
        return round(1 - self.between(0.005, 0.5) * 0.98765, 9)

    def income(self, expected: float, horizon: bool, whole: bool = False) -> dict[str, float]:
        """A loading or a premium. With a horizon there may be no profit."""
        loading = (
            -self.between(0.01, 0.3) if horizon and self.chance(0.2) else self.between(0.05, 1)
        )
        if whole or self.chance(0.3):
            return {"premium": self.money(math.ceil(2 * (1 + loading) * expected) / 2)}
        return {"loading": loading}

    def reinsured(self, question: Question) -> Question:
        """One model in four. The reinsurer's loading is the smaller, so a profit remains."""
        # A premium that is given outright is known to make a profit only without a horizon.
        loading = question.terms.get("loading", -1 if "horizon" in question.arguments else 0)
        if loading < 0 or self.chance(0.75):
            return question
        treaty = {"share": self.pick(0.5, 0.55, 0.8)} if self.chance(0.6) else {}
        if not treaty or self.chance(0.3):
            treaty["retention"] = self.money(math.ceil(self.between(2, 5, question.law.size)))
        return replace(question, treaty={**treaty, "reinsurer_loading": short(0.9 * loading)})

    def ask(self, question: Question, when: dict[str, float], *more: str) -> Question:
        """One of the quantities that all models share, or of `more`."""
        law = question.law
        names = ["ruin_probability"] * 3 + ["required_capital", "deficit_cdf", *more]
        if not (when or law.heavy):
            names.append("adjustment_coefficient")
        if not (law.bounded or law.atoms) or question.model == "CramerLundberg":  # ruin is possible
            names.append(self.pick("deficit_var", "deficit_cvar"))
        quantity = self.pick(*names)
        spread = law.deviation if question.model == "DiscreteTime" else law.size
        u, y = self.amount(0.1, 4, spread), self.amount(0.1, 2, spread)
        u, level = self.pick(0.0, u, u, u, decimal(4 * u)), self.level()
        discount = self.between(0.01, 0.3)
        arguments = {
            "ruin_probability": {"u": u, **when},
            "required_capital": {"probability": round(1 - level, 9), **when},
            "required_premium": {"u": y, "probability": round(1 - level, 9), **when},
            "adjustment_coefficient": {},
            "deficit_cdf": {"u": u, "y": y, **when},
            "deficit_var": {"u": self.money(short(spread / 5)), "level": level, **when},
            "deficit_cvar": {"u": self.money(short(spread / 5)), "level": level, **when},
            "gerber_shiu": {"u": u, "discount": discount, **when},
            "joint_cdf": {"u": u, "deficit": y, "surplus": decimal(2 * y)},
            "barrier_probability": {"u": u, "b": decimal(u + y)},
            "max_severity_cdf": {"u": y, "z": decimal(u + y)},
            "ruin_time_moment": {"u": y, "order": 1},
            "dividends": {"u": u, "barrier": y, "discount": discount},
        }[quantity]
        return question.asking(quantity, **arguments)

    def levy_quantities(self, when: dict[str, float]) -> list[str]:
        ultimate = "joint_cdf", "barrier_probability", "max_severity_cdf", "ruin_time_moment"
        return ["gerber_shiu"] if when else ["gerber_shiu", "dividends", self.pick(*ultimate)]

    def classical(self, law: Law | None = None, horizon: float = 0.25) -> Question:
        """`horizon` is the chance of one."""
        law, rate = law or self.composed(), self.pick(1, 1, 3, 10)
        when = {"horizon": self.between(0.5, 20, 1 / rate)} if self.chance(horizon) else {}
        terms = {"rate": rate, **self.income(rate * law.mean, bool(when))}
        if self.chance(0.15):
            terms["sigma"] = self.money(self.between(0.1, 2, law.size * math.sqrt(rate)))
        more = self.levy_quantities(when) + ["required_premium"] * (not when)
        return self.reinsured(self.ask(Question("CramerLundberg", law, terms), when, *more))

    def levy(self) -> Question:
        rate, decay = self.between(0.3, 5), self.between(0.3, 3)
        alpha = self.pick(0, 0, -self.between(0.1, 0.7), self.between(0.1, 1))
        code = Call("GammaProcess", rate, self.money(decay, -1))
        if alpha:
            terms = self.money(rate, -alpha), self.money(decay, -1), alpha
            code = Call("TemperedStableProcess", *terms)
        # With alpha < 0 there may be no adjustment coefficient, as for a heavy tail.
        claim = Law(code, 1 / decay, decay**-2, heavy=alpha < 0)
        when = {"horizon": self.between(0.3, 10)} if self.chance(0.3) else {}
        terms = {"loading": self.between(0.05, 1)}
        if self.chance(0.3):
            terms["sigma"] = self.money(self.between(0.1, 2))
        return self.ask(Question("LevyModel", claim, terms), when, *self.levy_quantities(when))

    def renewal(self) -> Question:
        """The waits have the mean 1. Only constant or exponential ones suit every horizon."""
        law, when = self.composed(), {}
        waits = self.pick(
            Call("Exponential", 1),
            Call("Gamma", 2, 2),
            Call("Gamma", 1.5, 1.5),
            Call("stats.uniform", 0.5, 1),
            Call("Discrete", [1]),
        )
        if waits.name in ("Exponential", "Discrete") and self.chance(0.4):
            when = {"horizon": self.whole(1, 20)}
        terms = {"waits": waits, **self.income(law.mean, bool(when), law.atoms and not when)}
        return self.reinsured(self.ask(Question("SparreAndersen", law, terms), when))

    def discrete(self, law: Law | None = None, horizon: float = 0.75) -> Question:
        law = law or (self.signed() if self.chance(0.15) else self.composed())
        when = {"horizon": self.whole(1, 30)} if self.chance(horizon) else {}
        # A profit of many deviations would leave no ruin to speak of.
        profit = self.between(0.1, 0.7, law.deviation) * self.pick(1, 1, 1, -0.5 if when else 1)
        terms = {"loading": max(short(profit / law.mean), -0.5)}
        if self.chance(0.3) or (law.atoms and not when):  # a staircase is quick on a short lattice
            terms = {"premium": self.money(max(math.ceil(2 * (law.mean + profit)), 1) / 2)}
        if when and horizon < 1 and self.chance(0.5):
            terms["interest"] = self.pick(0.03, 0.1, -0.01, -0.05)
            when = {"horizon": self.whole(1, 5)} if law.atoms else when  # its paths can be counted
        more = ["required_premium"] * bool(when)
        return self.reinsured(self.ask(Question("DiscreteTime", law, terms), when, *more))

    def of_a_law(self) -> Question:
        law, quantity = self.composed(), self.pick("cdf", "cdf", "sf", "stop_loss", "ppf", "cvar")
        if quantity in ("ppf", "cvar"):
            return Question("", law).asking(quantity, level=self.level())
        return Question("", law).asking(quantity, x=self.amount(0.2, 2, law.size))
