"""Tail transforms against high-precision closed forms, at the extremes that the engines reach."""

import mpmath as mp
import numpy as np
import pytest
from scipy import special, stats

from ruinlab_solver import (
    Discrete,
    Exponential,
    Gamma,
    GammaConvolution,
    GeneralizedExponential,
    Lognormal,
    Pareto,
    PhaseType,
    Weibull,
)

RIGHT = [1e-12, 1e-6 + 1e-5j, 0.01 + 0.3j, 0.02 + 100j, 3 - 50j]
LEFT = [-0.3, -0.9 + 0.1j, -0.99]


def gamma_transform(a):
    def transform(s, y):
        near, far = (mp.gammainc(a, z, regularized=True) for z in (y, (1 + s) * y))
        return (near - mp.exp(s * y) * (1 + s) ** -mp.mpf(a) * far) / s

    return transform


def generalized_transform(a):
    def transform(s, y):
        partial = a * mp.exp(s * y) * mp.betainc(1 + s, a, 0, mp.exp(-y))
        return (1 - (-mp.expm1(-y)) ** a - partial) / s

    return transform


def rayleigh_transform(s, y):
    return mp.exp(s * y + s * s / 4) * mp.sqrt(mp.pi) / 2 * mp.erfc(y + s / 2)


def limited_transform(s, y):
    return -mp.exp(-y) * mp.expm1(-(1 + s) * (80 - y)) / (1 + s)


@pytest.mark.parametrize(
    ("law", "exact", "far"),
    [
        (Gamma(0.01, 1), gamma_transform(0.01), 65),
        (Gamma(20, 1), gamma_transform(20), 120),
        (GammaConvolution([0.1, 0.2], [1, 1]), gamma_transform(0.1 + 0.2), 65),
        (GammaConvolution([5, 15], [1, 1]), gamma_transform(20), 120),
        (GeneralizedExponential(0.3, 1), generalized_transform(0.3), 68),
        (GeneralizedExponential(7, 1), generalized_transform(7), 70),
        (Weibull(2, 1), rayleigh_transform, 8.3),
        (Exponential(1).limited(80), limited_transform, 70),
    ],
    ids=lambda value: repr(value)[:30] if hasattr(value, "mean") else "",
)
def test_light_tails_keep_their_digits_down_to_1e_30(law, exact, far):
    s = np.array(RIGHT + LEFT)
    for shift in (0, 0.5, far):
        with mp.workdps(70):
            values, sizes = (
                np.array([complex(exact(mp.mpc(z), mp.mpf(shift))) for z in nodes])
                for nodes in (s, s.real)
            )
        assert (np.abs(law._tail_transform(s, shift) - values) < 2e-13 * np.abs(sizes)).all()


@pytest.mark.parametrize("shape", [0.01, 1, 1.001, 2, 3.7, 30.5])
@pytest.mark.parametrize("shift", [0, 1e4])
def test_pareto_in_the_cut_plane(shape, shift):
    s = np.array([*RIGHT, 1e7, -3 + 0.5j, -0.01 - 1e-4j, -1 + 1e-9j])
    with mp.workdps(40):
        scale = mp.mpf(1 + shift)
        exact = [
            complex(scale ** (1 - mp.mpf(shape)) * mp.exp(z) * mp.expint(shape, z))
            for z in (mp.mpc(z) * scale for z in s)
        ]
    # A power is the exponential of a logarithm, here of up to 300, whose rounding alone is 6e-14.
    assert Pareto(shape, 1)._tail_transform(s, shift) == pytest.approx(exact, rel=2e-13, abs=0)


@pytest.mark.parametrize("sigma", [0.01, 1.8, 10])
def test_lognormal_stop_loss(sigma):
    law, z = Lognormal(-1.62, sigma), np.array([-30, -1, 0, 2, 8])
    x = np.exp(-1.62 + sigma * z)
    exact = law.mean * special.ndtr(sigma - z) - x * special.ndtr(-z)
    assert law.stop_loss(x) == pytest.approx(exact, rel=1e-10, abs=0)


def test_lognormal_transform_on_a_line():
    # Turning the path of integration by the angle of s leaves an integrand that does not oscillate.
    s, z = 0.05 + 0.3j * np.arange(0, 400, 50), np.arange(-12, 12, 0.02)
    turned = z - 1j * np.angle(s)[:, None] / 1.8
    terms = np.exp(-(turned**2) / 2 - np.abs(s)[:, None] * np.exp(-1.62 + 1.8 * z))
    exact = terms.sum(axis=1) * 0.02 / np.sqrt(2 * np.pi)
    assert Lognormal(-1.62, 1.8).laplace(s) == pytest.approx(exact, abs=1e-13)


@pytest.mark.parametrize(
    "s",
    [
        0.01 + 0.05j * np.arange(3000),
        -0.02 + 0.7j * np.arange(-300, 300),
        np.array([[1e-9], [2.0]]) + 1e-4j * np.arange(256),
        np.geomspace(1e-12, 1e4, 60) * (1 + 5j),
    ],
    ids=["line", "line on the left", "small nodes", "scattered"],
)
def test_a_large_sample_against_the_plain_sum(s):
    losses = np.random.default_rng(1).lognormal(0, 1.2, 5000)
    excess, some = np.maximum(losses - 0.5, 0), s[..., ::7]
    exact = -np.expm1(-some[..., None] * excess).mean(axis=-1) / some
    values = Discrete(losses)._tail_transform(s, 0.5)[..., ::7]
    assert values == pytest.approx(exact, rel=1e-13, abs=3e-14)


@pytest.mark.parametrize(
    ("shapes", "rates"), [([0.5, 0.7], [1, 1e6]), ([0.01, 300.5], [1, 50]), ([1, 2], [1e-4, 1e4])]
)
def test_the_tail_of_a_stiff_gamma_convolution_has_the_right_transform(shapes, rates):
    law = GammaConvolution(shapes, rates)
    s = np.array(RIGHT) / law.mean
    assert law._fit.transform(s, 0.0) == pytest.approx(law._tail_transform(s), rel=1e-12)


def test_a_slow_phase_beside_a_fast_one():
    law, x = PhaseType([1, 0], [[-1e8, 1e8], [0, -1]]), np.array([1.0, 69.0])
    assert law.sf(x) == pytest.approx(np.exp(-x) / (1 - 1e-8), rel=1e-12, abs=0)


def test_phases_that_are_never_visited_do_not_set_the_decay():
    assert PhaseType([1, 0], [[-2, 0], [0, -1]]).laplace(-1.5) == pytest.approx(4)


@pytest.mark.parametrize(
    "law",
    [
        Exponential(2),
        Gamma(0.3, 2),
        GeneralizedExponential(2.5, 2),
        GammaConvolution([0.5, 1], [2, 3]),
        Weibull(1, 0.5),
        PhaseType([1], [[-2]]),
    ],
    ids=repr,
)
def test_exponential_tails_diverge_at_their_rate(law):
    assert law.laplace(-2) == law._tail_transform(np.array(-2.0)) == np.inf


def test_infinite_moments():
    assert Pareto(1, 1).mean == Pareto(2, 1).moment(2) == Pareto(0.5, 1).stop_loss(3) == np.inf
    assert Lognormal(0, 3).moment(100) == np.inf  # beyond the range of floating point
    assert Pareto(0.5, 1).limited(3).mean == pytest.approx(2)


def test_a_discrete_law_keeps_small_values_of_its_transform():
    assert Discrete([2, 3]).laplace(100) == pytest.approx(np.exp(-200) / 2, rel=1e-13, abs=0)


def test_weights_may_be_counts():
    assert Discrete([1, 5, 9], [3, 1, 0]).mean == 2
    assert Discrete([1, 5, 9], [3, 1, 0]).sample(200, seed=0).max() == 5


@pytest.mark.parametrize(
    ("law", "frozen"),
    [
        (Gamma(2.5, 2), stats.gamma(2.5, scale=0.5)),
        (GeneralizedExponential(0.4, 2), stats.exponweib(0.4, 1, scale=0.5)),
        (Pareto(2, 3), stats.lomax(2, scale=3)),
        (Lognormal(1, 2), stats.lognorm(2, scale=np.e)),
        (Weibull(0.7, 3), stats.weibull_min(0.7, scale=3)),
    ],
    ids=lambda value: type(value).__name__,
)
def test_parameters_mean_what_they_say(law, frozen):
    x = np.array([1e-3, 0.5, 12])
    for name in ("sf", "cdf", "pdf"):
        assert getattr(law, name)(x) == pytest.approx(getattr(frozen, name)(x), rel=1e-12, abs=0)


def test_the_decay_of_a_chain_with_repeated_cycles():
    cycle, onward = np.array([[-2.0, 2], [1, -3]]), np.array([[0, 0], [2.0, 0]])
    generator = np.kron(np.eye(8), cycle) + np.kron(np.eye(8, k=1), onward)
    assert PhaseType(np.eye(16)[0], generator)._decay == pytest.approx(1, rel=1e-14)
