"""Questions that need no reference, because the library must agree with itself."""

import copy
import math
from dataclasses import dataclass, replace

from cases.compositions import Law, Question, Questions, decimal
from cases.draw import Call, Code

AMOUNTS = (
    *("required_capital", "required_premium", "deficit_var", "deficit_cvar", "dividends"),
    *("ppf", "cvar", "stop_loss"),
)
# The loosest tolerances that the book promises, since a composed law may be of any kind.
ROUGH, ULTIMATE_WALK, WITH_A_UNIT = 1e-7, 1e-6, 100


@dataclass(frozen=True)
class Identity:
    """Two expressions with one value. Each may miss it by `tolerance` * max(value, `floor`)."""

    name: str
    question: Code
    twin: Code
    tolerance: float = ROUGH
    floor: float = 1


@dataclass(frozen=True)
class Agreement:
    """A question on which the engines of its model must agree."""

    question: Code


class Identities(Questions):
    def case(self) -> Identity:
        return self.pick(
            *[self.far_limit, self.tiny_share, self.change_of_unit] * 3,
            *[self.tiny_interest, self.one_period] * 2,
            self.pick(self.run_off, self.from_zero),
        )()

    def same(self, name: str, question: Question, twin: Code) -> Identity:
        walk = question.model in ("DiscreteTime", "SparreAndersen")
        periods = question.model == "DiscreteTime" and "horizon" in question.arguments
        tolerance, floor = ULTIMATE_WALK if walk and not periods else ROUGH, 1.0
        if question.quantity in AMOUNTS:
            tolerance, floor = WITH_A_UNIT * tolerance, self.money(question.law.size)
        elif question.quantity in ("adjustment_coefficient", "ruin_time_moment"):
            tolerance, floor = WITH_A_UNIT * tolerance, 0
        return Identity(name, question.code, twin, tolerance, floor)

    def about_claims(self) -> Question:
        kinds = *[self.classical, self.discrete] * 3, self.renewal, self.of_a_law
        return self.pick(*kinds)()

    def far_limit(self) -> Identity:
        """Claims exceed it too rarely to matter, also in E[exp(R X)] and in a mean deficit."""
        plain = self.about_claims()
        reach = self.between(1e8, 1e10) if plain.law.heavy else self.between(1e3, 1e6)
        limit = self.money(self.between(1, 2, reach * plain.law.size))
        if plain.law.signed or (plain.model and not plain.treaty and self.chance(0.5)):
            treaty = {"retention": limit, "reinsurer_loading": 0.3, **plain.treaty}
            capped = replace(plain, treaty=treaty)
        else:
            capped = plain.with_claims(Call("limited", limit, owner=plain.law.own))
        return self.same("a far limit", capped, plain.code)

    def tiny_share(self) -> Identity:
        """The adjustment coefficient is left out, since any share of a longer tail changes it."""
        plain = self.about_claims()
        while plain.law.signed or plain.quantity == "adjustment_coefficient":
            plain = self.about_claims()
        share, laws = self.between(1e-15, 1e-13), [plain.law.code, self.simple().code]
        mixed = plain.with_claims(Code(f"Mixture([1 - {share}, {share}], {laws})"))
        return self.same("a tiny share", mixed, plain.code)

    def tiny_interest(self) -> Identity:
        """With atoms it is positive: the least loss of interest would turn a tie into ruin."""
        plain = self.discrete(horizon=1)
        sign = 1 if plain.law.atoms or plain.treaty else self.pick(1, -1)
        terms = {**plain.terms, "interest": sign * self.between(1e-14, 1e-12)}
        return self.same("a tiny interest", replace(plain, terms=terms), plain.code)

    def change_of_unit(self) -> Identity:
        """The same random choices in two units. The law is written anew, or scaled."""
        self.unit, before = self.pick(0.001, 0.07, 0.55, 1.1, 3, 1e6), copy.deepcopy(self)
        before.unit, before.rng = 1, copy.deepcopy(self.rng)
        plain, changed = (
            each.levy() if each.chance(0.15) else each.about_claims() for each in (before, self)
        )
        if plain.model != "LevyModel" and not plain.law.signed and self.chance(0.5):
            changed = changed.with_claims(Call("scaled", self.unit, owner=plain.law.own))
        twin = plain.code
        if plain.quantity in AMOUNTS:
            twin = Code(f"{self.unit} * {twin}")
        elif plain.quantity == "adjustment_coefficient":
            twin = Code(f"{twin} / {self.unit}")
        return self.same("a change of unit", changed, twin)

    def one_period(self) -> Identity:
        """Ruin in one period is a total above (u + c)(1 + i)."""
        law, interest = self.composed(), self.pick(0, 0, 0.05, 0.25, -0.02)
        premium = self.amount(0.5, 1.2, law.mean)
        model = Question("DiscreteTime", law, {"premium": premium, "interest": interest})
        if self.chance(0.3):
            level = self.level()
            asked = model.asking("required_capital", probability=round(1 - level, 9), horizon=1)
            twin = Code(f"max({law.own}.ppf({level}) / {1 + interest} - {premium}, 0)")
        else:
            u = self.amount(0.1, 6, law.deviation)
            asked = model.asking("ruin_probability", u=u, horizon=1)
            twin = Call("sf", decimal((u + premium) * (1 + interest)), owner=law.own)
        return self.same("one period", asked, twin)

    def run_off(self) -> Identity:
        """With no premium, ruin by the horizon is a total above the surplus."""
        law, rate, level = self.simple(), self.between(0.5, 100), self.level()
        model = Question("CramerLundberg", law, {"rate": rate, "premium": 0})
        total = Call("Batch", law.code, Call("stats.poisson", rate))
        if self.chance(0.5):
            asked = model.asking("required_capital", probability=round(1 - level, 9), horizon=1)
            return self.same("a run-off", asked, Call("ppf", level, owner=total))
        u = self.amount(0.8, 1.3, rate * law.mean)
        asked = model.asking("ruin_probability", u=u, horizon=1)
        return self.same("a run-off", asked, Call("sf", u, owner=total))

    def from_zero(self) -> Identity:
        """From a surplus of 0 the deficit has the density P(X > y) / ((1 + loading) E[X]).

        Against min(y, cap), that tail integrates to E[min(X, cap)^2] / 2 + cap E[(X - cap)+].
        """
        law, loading = self.composed(), self.between(0.05, 1)
        cap = self.amount(0.5, 10, law.size)
        if self.chance(0.5):
            law = Law(Call("Pareto", self.between(1.1, 2.5), self.money(1)), 1, math.inf)
            cap = self.amount(1, 1e9, 1)
        penalty = Code(f"lambda d, s, m: np.minimum(d, {cap})")
        model = Question("CramerLundberg", law, {"loading": loading})
        area = f"{law.own}.limited({cap}).moment(2) / 2 + {cap} * {law.own}.stop_loss({cap})"
        twin = Code(f"({area}) / (1 + {loading}) / {law.own}.mean")
        return self.same("a surplus of 0", model.asking("gerber_shiu", u=0, penalty=penalty), twin)


class Agreements(Questions):
    """Models that have two engines or more for a question."""

    def case(self) -> Agreement:
        kinds = self.levy, self.exponentials, self.corners, self.tables, self.run_off, self.waits
        kind = self.pick(*kinds, *[self.periods] * 3, self.many_periods, self.compounding)
        question = kind()
        while not self.is_fair(question):
            question = kind()
        return Agreement(question.code)

    @staticmethod
    def is_fair(question: Question) -> bool:
        """A search may end on a jump, of which the engines can take either side.

        The other questions that are passed over have only one method.
        """
        alone = "required", "deficit_var", "deficit_cvar", "adjustment", "joint"
        if question.model != "SparreAndersen":
            alone += ("ruin_time",)
        diffusing = "sigma" in question.terms and "horizon" in question.arguments
        from_zero = question.arguments.get("u") == 0
        return not (diffusing or from_zero or question.quantity.startswith(alone))

    def exponentials(self) -> Question:
        """Mixtures of exponentials, as Pareto's law is too."""
        parts = (self.pick(self.exponential, self.pareto)() for _ in range(2))
        question = self.classical(self.mixed(*parts, self.pick(0.01, 0.1, 0.5)))
        return replace(question, treaty={})

    def corners(self) -> Question:
        """Ultimate ruin, for claims that are phase-type or have atoms."""
        law = self.limited(self.composed())
        if self.chance(0.3):
            law = self.mixed(self.phase_type(), self.phase_type(), self.pick(0.01, 0.1, 0.5))
        model = Question("CramerLundberg", law, self.income(law.mean, horizon=False))
        return self.reinsured(model.asking("ruin_probability", u=self.amount(0.1, 20, law.size)))

    def tables(self) -> Question:
        law = self.composed(self.table)
        model = Question("CramerLundberg", law, self.income(law.mean, horizon=True))
        return self.ask(model, {"horizon": self.between(0.5, 30)})

    def run_off(self) -> Question:
        law = self.limited(self.pick(self.phase_type, self.light, self.heavy)())
        rate = self.between(5, 50)
        model = Question("CramerLundberg", law, {"rate": rate, "premium": 0})
        return model.asking("ruin_probability", u=self.amount(0.5, 2, rate * law.mean), horizon=1)

    def waits(self) -> Question:
        """Phase-type claims, with waits that make the model a classical or a discrete one too."""
        law = self.mixed(self.phase_type(), self.phase_type(), self.pick(0.01, 0.1, 0.5))
        when = {"horizon": self.between(0.5, 30)} if self.chance(0.4) else {}
        terms = {"waits": Call("Exponential", 1), **self.income(law.mean, bool(when))}
        ultimate = "barrier_probability", "max_severity_cdf", "ruin_time_moment"
        more = () if when else ultimate
        return self.ask(Question("SparreAndersen", law, terms), when, "gerber_shiu", *more)

    def periods(self) -> Question:
        """Tables with no interest, or with so little that it is only an error."""
        question = self.discrete(self.composed(self.table), horizon=1)
        interest = self.pick(0, 0, self.between(1e-14, 1e-10))
        return replace(question, terms={**question.terms, "interest": interest})

    def many_periods(self) -> Question:
        """Long enough for ruin to be over."""
        law, when = self.table(), {"horizon": self.whole(1000, 1500)}
        terms = {"premium": self.money(math.ceil(4 * law.mean + law.deviation) / 4)}
        u = self.amount(0.1, 4, law.deviation)
        return Question("DiscreteTime", law, terms).asking("ruin_probability", u=u, **when)

    def compounding(self) -> Question:
        """Interest that soon makes later claims negligible."""
        law = self.pick(self.phase_type, self.light, self.heavy)()
        terms = {"loading": -self.between(0.1, 0.7), "interest": self.between(1.5, 4)}
        u = self.money(self.between(0.01, 0.5, law.size))
        model = Question("DiscreteTime", law, terms)
        return model.asking("ruin_probability", u=u, horizon=self.whole(130, 170))
