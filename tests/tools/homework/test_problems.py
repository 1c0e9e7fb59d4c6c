"""Every problem of the book, over many draws.

Each function below reaches a problem's answers by another route than its solution. For each
question it gives that value, and what the usual wrong method yields.
"""

import ast
import contextlib
import functools
import io
import re
from math import exp, inf, log, sqrt

import mpmath
import numpy as np
import pytest
from scipy import integrate, linalg, optimize, signal, special, stats

from ruinlab import (
    Batch,
    CramerLundberg,
    Discrete,
    DiscreteTime,
    Exponential,
    Gamma,
    GammaConvolution,
    GammaProcess,
    GeneralizedExponential,
    GIGProcess,
    LevyModel,
    Mixture,
    Pareto,
    SparreAndersen,
)
from ruinlab._notebooks import notebooks_folder
from ruinlab_tools.homework import pages
from ruinlab_tools.homework.problems import Problem, of_chapter
from ruinlab_tools.reruns import chapters

CHAPTERS = [name for name in chapters.names() if name != "portfolio"]
PATHS = {
    f"{path.parent.name}_{path.stem[2:]}": path
    for path in sorted(notebooks_folder().glob("problems/*/*.py"))
}
CLASS = 200  # students, for the checks that cost only the problem's own arithmetic
CHECKED = 25  # of them, by the independent route

every_problem = pytest.mark.parametrize("name", PATHS)


def quad(function, low, high=inf):
    return integrate.quad(function, low, high, epsabs=0, epsrel=1e-9, limit=200)[0]


def root(function, low, high):
    return optimize.brentq(function, low, high, xtol=1e-14, rtol=1e-12)


def mean_loss(model, scale):
    """The integral of the probability of ruin, which falls over about `scale`."""
    nodes, weights = special.roots_legendre(100)
    return 15 * scale * weights @ model.ruin_probability(15 * scale * (nodes + 1))


def aggregate_claims_individual_model(n1, b1, p1, n2, b2, p2):
    counts = stats.binom([n1, n2], [p1, p2])
    benefits = np.array([b1, b2])
    mean, right = counts.mean() @ benefits, sqrt(counts.var() @ benefits**2)
    poisson = sqrt(counts.mean() @ benefits**2)
    return (right, poisson), (2.3263 * right / mean, 2.3263 * poisson / mean)


def aggregate_claims_panjer(mean, variance, f1):
    def answers(counts):
        n, twos = np.ogrid[:150, :150]
        chances = counts.pmf(n) * stats.binom.pmf(twos, n, 1 - f1)
        return chances[n + twos == 3].sum(), (chances * np.maximum(n + twos - 3, 0)).sum()

    right = answers(stats.nbinom(mean**2 / (variance - mean), mean / variance))
    return zip(right, answers(stats.poisson(mean)), strict=True)


def aggregate_claims_normal_power(rate, shape, mean):
    year = Batch(Gamma(shape, shape / mean), stats.poisson(rate))
    m1, m2, m3 = (year.moment(k) for k in (1, 2, 3))
    deviation = sqrt(m2 - m1**2)
    skewness = (m3 - 3 * m1 * m2 + 2 * m1**3) / deviation**3
    normal = m1 + 2.5758 * deviation
    power = normal + deviation * skewness * (2.5758**2 - 1) / 6
    return (skewness, 2 / sqrt(shape * rate)), (power, normal)


def aggregate_claims_value_at_risk(p, mean, level):
    year = Batch(Exponential(1 / mean), stats.nbinom(1, 1 - p))
    no_atom = Exponential((1 - p) / mean)
    return (year.ppf(level), no_atom.ppf(level)), (year.cvar(level), no_atom.cvar(level))


def aggregate_claims_premium_principles(rate, mean, r):
    year = Batch(Gamma(2, 2 / mean), stats.poisson(rate))
    h = 1e-5 * r
    low, middle, high = np.log(year.laplace([-r + h, -r, -r - h]))
    variance = 1.5 * rate * mean**2
    return (
        (middle / r, rate * mean + r * variance / 2),
        ((high - low) / (2 * h), rate * mean + r * variance),
    )


def foundations_exponential_claims(rate, mean, premium, u, y):
    model = CramerLundberg(Exponential(1 / mean), rate=rate, premium=premium)
    psi, bound = model.ruin_probability(u), exp(-model.adjustment_coefficient() * u)
    deep = psi - model.deficit_cdf(u, y)
    return (psi, bound), (deep, exp(-y / mean))


def foundations_lundberg(mean, loading, target):
    R = CramerLundberg(Gamma(2, 2 / mean), loading=loading).adjustment_coefficient()
    diffusion = 2 * loading / (1.5 * mean)
    return (R, diffusion), (-log(target) / R, -log(target) / diffusion)


def foundations_approximations(small, large, p, loading, u):
    m1, m2, m3 = (Discrete([small, large], [1 - p, p]).moment(k) for k in (1, 2, 3))
    # An insurer with the same drift, variance and third cumulant.
    mean = root(lambda mean: m2 / (2 * mean**2) * Exponential(1 / mean).moment(3) - m3, 0.1, 100)
    rate = m2 / Exponential(1 / mean).moment(2)
    twin = CramerLundberg(Exponential(1 / mean), rate=rate, premium=loading * m1 + rate * mean)
    # Brownian motion, as the limit of small claims.
    tiny = 1e-7
    rate = m2 / (2 * tiny**2)
    brownian = exp(-u * loading * m1 / (tiny * (rate * tiny + loading * m1)))
    unchanged = CramerLundberg(Exponential(1 / mean), loading=loading)
    return (
        (brownian, exp(-2 * loading * m1 * u / (m2 - m1**2))),
        (twin.ruin_probability(u), unchanged.ruin_probability(u)),
    )


def foundations_ladder_heights(top, step, u, loading):
    def tail(y):
        return quad(lambda x: 1 - x / top, y, top) / (top / 2)

    # At most two heights, of one or two steps, can stay within u.
    p, one, two = 1 / (1 + loading), 1 - tail(step), tail(step) - tail(u)
    within = (1 - p) * (1 + p * (one + two) + p**2 * one**2)
    return (tail(step), 1 - step / top), (1 - within, 1 - (1 - p) * (1 + p * one))


def discrete_time_three_years(p0, p3, p5):
    model = DiscreteTime(Discrete([0, 3, 5], [p0, p3, p5]), premium=2)
    # From 0.5 the paths are ruined that would reach exactly zero from 1.
    return [model.ruin_probability([1, 0.5], horizon=years) for years in (2, 3)]


def discrete_time_compound_binomial(p0, p2, p3):
    R = root(lambda r: p0 * exp(-r) + p2 * exp(r) + p3 * exp(2 * r) - 1, 1e-3, 5)
    size = 300  # a surplus this high is safe
    moves = p0 * np.eye(size, k=1) + p2 * np.eye(size, k=-1) + p3 * np.eye(size, k=-2)
    psi = np.linalg.solve(np.eye(size) - moves, np.r_[p2 + p3, p3, np.zeros(size - 2)])
    return (R, exp(R)), (psi[1], psi[0])


def discrete_time_one_year_and_ten(m, sigma, c, u):
    claims = stats.lognorm(sigma, scale=exp(m))

    def ruin(cells):  # on cells of equal width, with u at the centre of one
        width = u / (cells + 0.5)
        size = round((u + 10 * c) / width)
        moves = -np.diff(claims.sf(c + width * (np.arange(-size, size) + 0.5)))
        first = claims.sf(c + width * (np.arange(size) + 0.5))
        psi = first
        for _ in range(9):
            psi = first + signal.fftconvolve(moves, psi, "valid")
        return psi[cells]

    quantile = claims.ppf(0.995)
    return (quantile - c, quantile - claims.mean()), (ruin(1000), 1 - claims.cdf(u + c) ** 10)


def discrete_time_interest(mean, c, u, i):
    right = DiscreteTime(Exponential(1 / mean), premium=c, interest=i)
    late = DiscreteTime(Exponential(1 / mean), premium=c / (1 + i), interest=i)
    return [[model.ruin_probability(u, horizon=n) for model in (right, late)] for n in (1, 2)]


def decisions_premium_for_a_target(mean, u, target):
    def bound(loading):
        return exp(-loading * u / ((1 + loading) * mean))

    safe = root(lambda loading: bound(loading) - target, 1e-3, 5)
    least = root(lambda loading: bound(loading) / (1 + loading) - target, 1e-3, 5)
    return (safe, -mean * log(target) / u), (least, safe)


def decisions_quota_share(mean, loading, xi, share, u):
    gross = CramerLundberg(Exponential(1 / mean), loading=loading)
    net, fair = (gross.reinsured(share=share, reinsurer_loading=each) for each in (xi, loading))
    return (net.loading, loading), (net.ruin_probability(u), fair.ruin_probability(u))


def decisions_excess_of_loss(rate, shape, scale, loading, xi, retention):
    claims = Pareto(shape, scale)
    ceded = rate * quad(claims.sf, retention)

    def break_even(margin):
        return root(lambda M: loading * claims.mean - margin * claims.stop_loss(M), 0, 100 * scale)

    return ((1 + xi) * ceded, ceded), (break_even(xi), break_even(1 + xi))


def decisions_dividends(rate, beta, c, q, b, u, high):
    model = CramerLundberg(Exponential(beta), rate=rate, premium=c)
    below, at, above = model.dividends([u, b, high], b, q)
    return (below, model.dividends(u, u, q)), (above, at)


def decisions_interest(rate, force, mean, c, u):
    def slopes(x, state):  # of survival, up to a factor, and of its convolution with the claims
        survival, convolution = state
        return rate * (survival - convolution) / (c + force * x), (survival - convolution) / mean

    span = (0, 40 * mean)
    path = integrate.solve_ivp(
        slopes, span, [1, 0], "DOP853", t_eval=[u, span[1]], rtol=1e-10, atol=1e-12
    )
    plain = CramerLundberg(Exponential(1 / mean), rate=rate, premium=c)
    return [(1 - path.y[0, 0] / path.y[0, 1], plain.ruin_probability(u))]


def gamma_of(mean, deviation):
    return GammaProcess((mean / deviation) ** 2, mean / deviation**2)


def gamma_process_large_claims(mean, deviation, x):
    process = gamma_of(mean, deviation)
    assert (process.mean, process.cumulant(2)) == pytest.approx((mean, deviation**2))
    first, second = (quad(lambda y, k=k: y**k * process.levy_density(y), x, 80 * x) for k in (1, 2))
    return (first, x * process.levy_tail(x)), (sqrt(second), deviation * sqrt(first / mean))


def gamma_process_credibility(a, k, r, t, total):
    b = np.linspace(1e-3, 8, 2000) * a * t / total
    posterior = stats.gamma.pdf(b, k, scale=1 / r) * stats.gamma.pdf(total, a * t, scale=1 / b)
    mean = np.average(b, weights=posterior)
    return (mean, a * t / total), (np.average(a / b, weights=posterior), a / mean)


def gamma_process_loading_for_a_bound(mean, deviation, u, target):
    def model(loading):
        return LevyModel(gamma_of(mean, deviation), loading=loading)

    loading = root(lambda each: model(each).adjustment_coefficient() * u + log(target), 0.05, 1)
    diffusion = -log(target) * deviation**2 / (2 * u * mean)
    psi = model(loading).lundberg_constant() * target
    return (loading, diffusion), (psi, target / (1 + loading))


def gamma_process_the_claim_that_ruins(a, b, premium, x):
    # From zero, the surplus before ruin z and the deficit y have the density nu(z + y) / c.
    nu = GammaProcess(a, b).levy_density
    chance = quad(lambda claim: claim * nu(claim), x, 80 * x) / premium
    deficit = quad(lambda claim: claim**2 / 2 * nu(claim), x, 80 * x) / premium / chance
    return (chance, exp(-b * x)), (deficit, 2 * deficit)


def gig_process_moments(delta, gamma, loading):
    process = GIGProcess(0.5, delta, gamma)
    loss = mean_loss(LevyModel(process, loading=loading), 1 / (loading * gamma**2))
    # The inverse Gaussian part alone.
    return (
        ((1 + loading) * process.mean, (1 + loading) * delta / gamma),
        (loss, 1 / (2 * loading * gamma**2)),
    )


def gig_process_cai_garrido(delta, gamma, loading, u, tail):
    model = LevyModel(GIGProcess(-0.5, delta, gamma), loading=loading)
    lower, upper = model.cai_garrido_bounds(u)
    k = 1 / (2 * loading * gamma**2 * u)
    return (lower, tail / loading), (upper, (tail + k) / (1 + loading + k))


def gig_process_adjustment_coefficient(delta, gamma, R):
    def answers(index):
        process = GIGProcess(index, delta, gamma)
        premium = -process.laplace_exponent(-R) / R
        return premium, premium / process.mean - 1

    return zip(answers(0.5), answers(-0.5), strict=True)


def gig_process_no_root(delta, gamma, loading, target):
    def integral(power, decay):
        return quad(lambda x: x ** (power - 2.5) * exp(-(delta**2) / (2 * x) - decay * x), 0)

    end = gamma**2 / 2
    total = integral(0, end)
    greatest = log(integral(0, 0) / total) / (end * integral(1, end) / total) - 1
    assert greatest < loading
    return (greatest, 1), (-log(target) / end, -log(target) / (2 * end))


def heavy_tails_one_large_claim(rate, years, shape, scale, x):
    claims = Pareto(shape, scale)
    counts = np.arange(2000)
    none = stats.poisson.pmf(counts, rate * years) @ claims.cdf(x) ** counts
    size = quad(lambda y: y * claims.pdf(y), x) / claims.sf(x)
    return (1 - none, rate * years * claims.sf(x)), (size, x + claims.mean)


def heavy_tails_two_lines(motor, mean, fire, shape, scale, premium, u):
    large, weight = Pareto(shape, scale), fire / (motor + fire)
    claims = Mixture([1 - weight, weight], [Exponential(1 / mean), large])
    loading = CramerLundberg(claims, rate=motor + fire, premium=premium).loading
    return (
        (weight * quad(large.sf, 0) / claims.mean, weight),
        (claims.stop_loss(u) / claims.mean / loading, large.stop_loss(u) / large.mean / loading),
    )


def heavy_tails_thorin_measure(t1, r1, t2, r2, loading, s):
    claims = GammaConvolution([t1, t2], [r1, r2])
    # The maximal loss is a geometric sum of ladder heights.
    height = (1 - claims.laplace(s)) / (s * claims.mean)
    records = np.arange(1000)
    loss = stats.nbinom.pmf(records, 1, loading / (1 + loading)) @ height**records
    return (claims.mean, t1 * r1 + t2 * r2), (loss / s, (1 - loss) / s)


def heavy_tails_lognormal(m, sigma, loading, u):
    claims = stats.lognorm(sigma, scale=exp(m))
    mean = claims.mean()
    approximation = quad(lambda x: special.ndtr((m - log(x)) / sigma), u) / (mean * loading)

    def survival(steps):  # the Volterra equation by the trapezoid rule
        kernel = claims.sf(np.linspace(0, u, steps + 1)) * u / (steps * (1 + loading) * mean)
        values = np.full(steps + 1, loading / (1 + loading))
        for n in range(1, steps + 1):
            known = values[0] * kernel[n] / 2 + values[1:n] @ kernel[n - 1 : 0 : -1]
            values[n] = (values[0] + known) / (1 - kernel[0] / 2)
        return values[-1]

    psi = 1 - (4 * survival(6000) - survival(3000)) / 3
    return (approximation, claims.sf(u) / loading), (psi, approximation)


def two_stages(rate, beta, c):
    """The model, and its twin with Poisson arrivals."""
    model = SparreAndersen(Exponential(beta), GeneralizedExponential(2, rate), premium=c)
    return model, CramerLundberg(Exponential(beta), rate=2 * rate / 3, premium=c)


def sparre_andersen_two_stages(rate, beta, c, u):
    models = two_stages(rate, beta, c)
    return [m.adjustment_coefficient() for m in models], [m.ruin_probability(u) for m in models]


def sparre_andersen_batches(rate, p, mean, premium):
    claims = Exponential(1 / mean)
    model = CramerLundberg(Batch(claims, Discrete([1, 2], [p, 1 - p])), rate=rate, premium=premium)
    loss = mean_loss(model, 1 / model.adjustment_coefficient())
    return (model.ruin_probability(0), rate * mean / premium), (loss, mean / model.loading)


def sparre_andersen_clustered_claims(shape, beta, k, R):
    def loading(waits):
        step = Gamma(shape, beta).laplace(-R)
        return root(lambda c: step * waits.laplace(c * R) - 1, 0, 1e3) * beta / shape - 1

    clustered, poisson = loading(Gamma(k, k)), loading(Exponential(1))
    return (clustered, poisson), (poisson, R * (shape + 1) / (2 * beta))


def sparre_andersen_time_of_ruin(rate, beta, c, R, u):
    models = two_stages(rate, beta, c)
    assert models[0].adjustment_coefficient() == pytest.approx(R, abs=6e-7)
    times = np.array([model.ruin_time_moment([0, u], 1) for model in models])
    return (times[:, 1] - times[:, 0]) / u, times[:, 1]


def finite_time_random_deadline(rate, r, c, u, q):
    model = CramerLundberg(Exponential(r), rate=rate, premium=c)
    return (
        (1 / model.phi(q), (c - rate / r) / q),
        (model.gerber_shiu(u, discount=q), model.ruin_probability(u)),
    )


def finite_time_two_streams(n1, r1, n2, r2, c, u):
    # The stream of the ladder height under way is a Markov chain in the depth.
    rates, start = np.array([r1, r2]), np.array([n1 / r1, n2 / r2]) / c
    blame = start @ linalg.expm((np.outer(rates, start) - np.diag(rates)) * u)
    psi, pooled = blame.sum(), Exponential((n1 + n2) / (n1 / r1 + n2 / r2))
    return (
        (psi, CramerLundberg(pooled, rate=n1 + n2, premium=c).ruin_probability(u)),
        (blame[1], psi * start[1] / start.sum()),
    )


def finite_time_creeping(rate, r, c, sigma, u):
    # What is under way at each depth, creeping or a claim, is a Markov chain.
    D = sigma**2 / 2
    creep, claim = linalg.expm(np.array([[-c / D, rate / (r * D)], [r, -r]]) * u)[0]
    model = CramerLundberg(Exponential(r), rate=rate, premium=c, sigma=sigma)
    assert model.ruin_probability(u) == pytest.approx(creep + claim)
    return (creep, exp(-c * u / D)), (claim / r, (creep + claim) / r)


def finite_time_horizon(rate, r, c, u, t):
    model = CramerLundberg(Exponential(r), rate=rate, premium=c)
    once, twice = (model.gerber_shiu(u, discount=n * log(2) / t) for n in (1, 2))

    def transform(q):
        b = c * r - rate - q
        zeta = (b + mpmath.sqrt(b * b + 4 * c * q * r)) / (2 * c)
        return (1 - zeta / r) * mpmath.exp(-zeta * u) / q

    psi = float(mpmath.invertlaplace(transform, t, method="stehfest", degree=24))
    return (2 * once - twice, once), (psi, model.ruin_probability(u))


@functools.cache
def variants(name):
    problem = Problem(PATHS[name])
    return [problem.variant(1, "1", str(student)) for student in range(CLASS)]


def accepts(question, value):
    return abs(value - question.answer) <= question.tolerance


@pytest.mark.parametrize("chapter", CHAPTERS)
def test_every_chapter_has_four_problems(chapter):
    assert len(of_chapter(chapter)) >= 4


@every_problem
def test_another_route_agrees_and_the_usual_mistake_is_refused(name):
    lucky = []
    for variant in variants(name)[:CHECKED]:
        pairs = list(zip(variant.questions, globals()[name](**variant.drawn), strict=True))
        for question, (right, _) in pairs:
            # Some questions hand out a quantile or a root that is rounded.
            assert question.answer == pytest.approx(right, rel=5e-5), (
                question.label,
                variant.drawn,
            )
        lucky.append([accepts(question, wrong) for question, (_, wrong) in pairs])
    # A wrong curve may cross the right one, but only by a rare accident.
    assert np.sum(lucky, axis=0).max() <= 1


class FiveDigits(ast.NodeTransformer):
    def visit_Assign(self, node):
        node.value = ast.Call(ast.Name("five_digits", ast.Load()), [node.value], [])
        return node


@every_problem
def test_a_calculator_with_a_digit_less_than_the_sheet_asks_for_is_accepted(name):
    tree = ast.fix_missing_locations(FiveDigits().visit(ast.parse(PATHS[name].read_bytes())))
    rounded = {"five_digits": lambda x: float(f"{x:.5g}") if isinstance(x, float) else x}
    exec(compile(tree, name, "exec"), rounded)
    for variant in variants(name)[: CHECKED if "ruinlab" in ast.dump(tree) else None]:
        worked = rounded["solve"](**variant.drawn)
        for question, key in zip(variant.questions, rounded["QUESTIONS"], strict=True):
            assert accepts(question, float(f"{worked[key]:.4g}")), (key, variant.drawn)


@every_problem
def test_copying_a_neighbour_does_not_pay(name):
    for questions in zip(*(variant.questions for variant in variants(name)), strict=True):
        answers = np.array([question.answer for question in questions])
        assert answers.min() > 1e-4 and answers.max() < 1e5
        fits = sum(accepts(question, answers).sum() - 1 for question in questions)
        assert fits / (CLASS * (CLASS - 1)) < 0.01, questions[0].label


@every_problem
def test_the_texts_show_every_number_and_are_typeset(name):
    contents = Problem(PATHS[name]).contents
    asked = " ".join([contents["SETTING"], *contents["QUESTIONS"].values()])
    assert set(re.findall(r"@(\w+)", asked)) == set(variants(name)[0].drawn)
    assert set(contents["QUESTIONS"]) <= set(re.findall(r"@(\w+)", contents["SOLUTION"]))
    assert not any(re.search(r"- ?-\d", variant.solution) for variant in variants(name))
    page = pages.page("", [pages.article("", "", variants(name)[:1], solved=True)])
    assert "<math" in page and not re.search(r"[$@\\]", page.partition("<body>")[2])


@pytest.mark.parametrize(
    "name", [name for name in PATHS if "```" in PATHS[name].read_text("utf-8")]
)
def test_the_code_in_a_solution_prints_the_answer(name):
    variant = variants(name)[0]
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(re.search(r"(?s)```python\n(.*?)```", variant.solution)[1], {})
    assert float(printed.getvalue().split()[-1]) == pytest.approx(variant.questions[-1].answer)
