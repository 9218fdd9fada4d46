"""Small helpers for the tests of the simulation."""

import functools
import inspect

import numpy as np

from ptm_abm import TaxAgent


def history(model, steps=0):
    for _ in range(steps):
        model.step()
    return model.datacollector.get_model_vars_dataframe()


def assert_mean(samples, expected, slack=0.0):
    """Independent samples have the expected mean, to four standard errors.

    `slack` is for a known error of the expected value itself, such as its rounding.
    """
    samples = np.asarray(samples, dtype=float)
    error = samples.std(ddof=1) / np.sqrt(len(samples))
    assert abs(samples.mean() - expected) <= 4 * error + slack, (samples.mean(), error, expected)


def state_of(model):
    """All that a run has moved: history, dice, and the agents' attributes with their types."""

    def shown(value):
        return f"agent {value.node}" if hasattr(value, "evades") else repr(value)

    def public(owner):
        kinds = int | float | str | np.generic | type(None) | TaxAgent
        return {k: shown(v) for k, v in vars(owner).items() if k[0] != "_" and isinstance(v, kinds)}

    return {
        "history": repr(history(model).to_dict("list")),
        "agents": [public(agent) for agent in model.agents],
        "model": (public(model), model.updates, model.p_a, model.absorbed_at),
        "arrays": (model.evades.tolist(), model.incomes.tolist()),
        "dice": (model.random.getstate(), repr(model.rng.bit_generator.state)),
    }


def assert_same_state(a, b):
    first, second = state_of(a), state_of(b)
    for ours, theirs in zip(first["agents"], second["agents"], strict=True):
        assert ours == theirs, (ours.items() ^ theirs.items(), ours)
    assert first == second, [part for part in first if first[part] != second[part]]


def on_both_engines(make, steps=3):
    """Run `make(engine=...)` on each engine, see that all is the same, and return the compiled."""
    python, compiled = make(engine="python"), make(engine="compiled")
    for model in (python, compiled):
        history(model, steps)
    assert compiled.engine == "compiled"
    assert_same_state(compiled, python)
    return compiled


def _through_helpers(method):
    def third(*args, **named):
        return method(*args, **named)

    def second(anybody, *args, **named):
        return next(third(each, *args, **named) for each in [anybody])

    return lambda she, *args, **named: second(she, *args, **named)


def _decorated(method):
    return functools.wraps(method)(lambda *args, **named: method(*args, **named))


def _methods(cls):
    return {k: v for k, v in vars(cls).items() if inspect.isfunction(v) and k[0] != "_"}


def _each(change):
    def respelled(cls):
        return type(cls.__name__, (cls,), {k: change(v) for k, v in _methods(cls).items()})

    return respelled


def _patched(cls):
    child = type(cls.__name__, (cls,), {})
    for name, method in _methods(cls).items():
        setattr(child, name, _through_helpers(method))
    return child


SPELLINGS = {
    "helpers": _each(_through_helpers),
    "a decorator": _each(_decorated),
    "a bare decorator": _each(lambda method: lambda *args, **named: method(*args, **named)),
    "partialmethod": _each(functools.partialmethod),
    "a mixin": lambda cls: type(cls.__name__, (type("Mixin", (), _methods(cls)), cls), {}),
    "patched in": _patched,
}
"""Each turns a class into one that means the same."""
