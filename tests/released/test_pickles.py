"""What a release pickled still opens, as the object that the same expression makes today.

Each pickles-RELEASE.xz holds a dictionary from expressions to pickles. That release wrote them,
after it had used each object. Do not make these files again with a later version.
"""

import lzma
import pickle
import subprocess
import sys
from dataclasses import astuple
from pathlib import Path

import numpy as np
import pytest
import scipy
from scipy import stats

import ruinlab
from ruinlab import presentation

HERE = Path(__file__).parent
STORED = {
    path.stem: pickle.loads(lzma.decompress(path.read_bytes()))
    for path in sorted(HERE.glob("pickles-*.xz"))
}
CASES = [(name, expression) for name, stored in STORED.items() for expression in stored["pickles"]]


def answers(made):
    """Numbers that depend on everything that the object holds."""
    if isinstance(made, ruinlab.Law):
        return [made.mean, *made.sf([0.5, 2])]
    if isinstance(made, ruinlab.Process):
        return [made.mean, made.laplace_exponent(1)]
    if isinstance(made, ruinlab.Simulation):
        ruined = made.ruined
        return [*made.time, *made.deficit, *made.maximal_loss[ruined], *made.sample_paths[0][1]]
    if isinstance(made, ruinlab.DiscreteTime):
        return [made.premium, made.ruin_probability(1, horizon=2)]
    return [made.premium, made.ruin_probability(1)]


@pytest.mark.parametrize(("name", "expression"), CASES)
def test_a_pickle_opens_whole(name, expression, monkeypatch):
    if "stats.Uniform" in expression and scipy.__version__ != STORED[name]["scipy"]:
        pytest.skip("SciPy's newer laws are pickled with private parts that change")
    monkeypatch.syspath_prepend(HERE)
    monkeypatch.chdir(HERE)
    opened = pickle.loads(STORED[name]["pickles"][expression])

    from own_laws import Rayleigh

    names = {**vars(ruinlab), "presentation": presentation, "stats": stats, "Rayleigh": Rayleigh}
    fresh = eval(expression, names)
    assert type(opened) is type(fresh)
    for made in (opened, pickle.loads(pickle.dumps(opened))):
        if isinstance(fresh, ruinlab.Claims):
            np.testing.assert_equal(astuple(made)[:3], astuple(fresh)[:3])
            assert made.notes
        elif isinstance(fresh, Warning | float):
            assert repr(made) == repr(fresh)
        else:
            assert answers(made) == pytest.approx(answers(fresh), abs=1e-7, nan_ok=True)


def test_a_program_that_has_not_imported_ruinlab_opens_a_pickle():
    stored = STORED["pickles-0.2.0"]["pickles"]["Exponential(0.5)"]
    program = "import pickle, sys; print(pickle.load(sys.stdin.buffer))"
    printed = subprocess.check_output([sys.executable, "-c", program], input=stored)
    assert printed.strip() == b"Exponential(rate=0.5)"


def test_the_old_modules_are_not_made_until_a_pickle_asks():
    program = "import ruinlab, sys; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert "ruinlab._pickles" in loaded and "ruinlab._laws" not in loaded


def test_no_other_module_is_made_up():
    with pytest.raises(ImportError):
        from ruinlab._laws import nothing  # noqa: F401
