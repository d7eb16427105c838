from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cobre_pipeline.case.constraints.expressions.linear import Linear, Reduced, Reducer, Variable
from cobre_pipeline.case.constraints.expressions.syntax import (
    ExpressionError,
    parse_condition,
    parse_relation,
    parse_sum,
)
from cobre_pipeline.case.constraints.expressions.values import Reads, literal
from cobre_pipeline.case.limits import MAX_EXPRESSION_CHARACTERS, MAX_NESTING
from tests.support.properties import seeded

POINT = (3.0, -5.0, 0.5)  # the values of x(0), x(1) and x(2)
NAMES = {"k": Reduced(Linear(constant=literal(4.0)), Reads())}


def variable(call, _):
    return Linear({Variable("thermal_generation", sum(call.ids) % len(POINT)): literal(1.0)})


def value_of(tree):
    form = Reducer(variable)(tree, NAMES).form
    with np.errstate(all="ignore"):
        return float(form.value + sum(scale * POINT[term.entity] for term, scale in form.terms.items()))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2 + 3 * 4", 14),
        ("10 - 4 - 3", 3),
        ("24 / 4 / 2", 3),
        ("12 / 2 * 3", 18),
        ("2 - -x(0)", 5),
        ("-(x(0) - x(1)) / @k * 3", -6),
        (".5e1 * x(2) + 1.\n+ 1E-1", 3.6),
        ("x(0) + 1 <= 2 * x(1) - 7", 21),
        ("if(@k > 4, 1, if(@k >= 4, x(0), 3))", 3),
        ("if(1 < 2 or 1 > 2 and 1 == 2, 7, 9)", 7),
        ("if(@k == 4, 0, 1 / (@k - 3))", 0),
    ],
)
def test_arithmetic(text, expected):
    assert value_of(parse_relation(text).difference) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("", "at the start"),
        ("x(0) +", "found the end"),
        ("2 x(0)", "at character 3"),
        ("2,5 * x(0)", "with a point"),
        ("x(0) = 1", "Write =="),
        ("x(0) < 1", "takes <=, >= or =="),
        ("1 <= x(0) <= 2", "a range goes in the bounds table"),
        ("x(0.5)", "whole-number id"),
        ("k * x(0)", "@k for a parameter"),
        ("@kk", "Did you mean"),
        ("x(0) * x(1)", "multiplies two variables"),
        ("1 / x(0)", "divides by a variable"),
        ("x(0) / (@k - 4)", "divides by zero"),
        ("if(x(0) > 1, 1, 2)", "a condition reads a variable"),
        ("1e999", "too large"),
        ("__import__('os').getcwd()", "expected"),
    ],
)
def test_faults_are_explained(text, expected):
    with pytest.raises(ExpressionError) as caught:
        Reducer(variable)(parse_relation(text).difference, {"kk_": None, **NAMES})
    assert expected in caught.value.message + caught.value.fix


@pytest.mark.parametrize(
    ("start", "end", "levels"), [("1 + 1 * -(", ")", 1), ("1 - 1 * -if(1 > 2 or 1 > 0 and 0 < ", ", 0, 0)", 2)]
)
def test_nesting_is_refused_only_past_the_limit(start, end, levels):
    depth = MAX_NESTING // levels
    assert value_of(parse_sum(start * depth + "1" + end * depth)) == 1
    with pytest.raises(ExpressionError, match="nested more than 64"):
        parse_sum(start * (depth + 1) + "1" + end * (depth + 1))


def test_length_is_limited_but_does_not_deepen_the_stack():
    assert value_of(parse_sum("+".join(["x(0)"] * 3000))) == 9000
    with pytest.raises(ExpressionError, match="200,001 characters"):
        parse_sum("1" * (MAX_EXPRESSION_CHARACTERS + 1))


def grown(inner):
    """Texts with their values, worked out as they are built."""
    factors = st.sampled_from([("2", 2), ("@k", 4), ("-0.5", -0.5), ("(1 - 9)", -8)])
    return st.one_of(
        st.builds(lambda a, b: (f"{a[0]} + {b[0]}", a[1] + b[1]), inner, inner),
        st.builds(lambda a, b: (f"{a[0]}-({b[0]})", a[1] - b[1]), inner, inner),
        st.builds(lambda a, k: (f"{k[0]}*({a[0]})", k[1] * a[1]), inner, factors),
        st.builds(lambda a, k: (f"( {a[0]} ) / {k[0]}", a[1] / k[1]), inner, factors),
        st.builds(
            lambda a, b, k: (f"if({k[0]} > 0, {a[0]}, {b[0]})", (a if k[1] > 0 else b)[1]), inner, inner, factors
        ),
    )


LEAVES = st.sampled_from([*((f"x({at})", value) for at, value in enumerate(POINT)), ("7", 7), ("@k", 4)])
TOKENS = [*"+-*/(),<>=@. 01\n²é", "<=", "==", "if(", " and ", " or ", "x(", "x(1)", "bus=", "@k", "1e308"]


@seeded(100)
@given(st.recursive(LEAVES, grown, max_leaves=10))
def test_the_linear_form_has_the_value_of_the_text(example):
    text, expected = example
    assert value_of(parse_sum(text)) == pytest.approx(expected)


@seeded(150)
@given(
    st.lists(st.sampled_from(TOKENS), max_size=12).map("".join)
    | st.binary(max_size=8).map(lambda data: data.decode("latin-1"))
)
def test_any_text_is_reduced_or_refused_in_words(text):
    with suppress(ExpressionError):
        assert value_of(parse_condition(f"1 < 2 or {text}")) != 0
    try:
        value_of(parse_relation(text).difference)
    except ExpressionError as error:
        assert error.message.isprintable()
        assert error.fix
