import numpy as np
import pytest
from numpy.testing import assert_allclose

from rrr_sm import ConjugateBVAR, InputError
from tests.bayes.oracles import noise


def heights(axis):
    """The top of each layer of a stack, in its first period."""
    outlines = (layer.get_paths()[0].vertices for layer in axis.collections)
    return [points[points[:, 0] == 0.5, 1].max() for points in outlines]


def test_the_plot_stacks_the_named_variables_shares(returns):
    names = ["_first", r"$\x$", "third"]
    shares = ConjugateBVAR(returns.set_axis(names, axis=1)).fit().fevd(4)
    figure = shares.plot("third")
    figure.canvas.draw()  # would fail on mathematics that does not parse
    assert_allclose(heights(figure.axes[0]), 100 * shares.decomp[2, 0].cumsum())
    assert [text.get_text() for text in figure.legends[0].texts] == ["third", r"\$\x\$", "_first"]


def test_many_small_shocks_are_drawn_as_one():
    shares = ConjugateBVAR(noise(60, 11), 0).fit().fevd(2)
    figure = shares.plot([7, 8, 9, 10])
    labels = [text.get_text() for text in figure.legends[0].texts]
    assert labels[:5] == ["4 others", "10", "9", "8", "7"]
    assert_allclose([heights(axis)[-1] for axis in figure.axes], np.full(4, 100))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"periods": 0}, "periods must be"),
        ({"periods": 10**9}, "over the limit"),
        ({"regime": 1}, r"has 1 regime\(s\)"),
        ({"regime": "calm"}, "regime must be"),
    ],
)
def test_bad_arguments_are_named(returns, options, message):
    with pytest.raises(InputError, match=message):
        ConjugateBVAR(returns).fit().fevd(**options)
