"""Calls: of the rule's own functions, of built-ins, of the dice, and of math, NumPy and SciPy."""

import ast
import inspect
import math
import operator
import statistics
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ptm_abm.compiler.effects import DICE
from ptm_abm.compiler.members import Members, Super
from ptm_abm.compiler.program import MISSING, Op, Static
from ptm_abm.compiler.values import BOOL, FLOAT, INT
from ptm_abm.compiler.writer import NOTHING, Term
from ptm_abm.snapshots import LIBRARIES

_LIBM = """exp expm1 log log1p log2 log10 sqrt sin cos tan asin acos atan sinh cosh tanh erf erfc
    fabs"""
_OF_ONE_NUMBER: dict[Any, str] = {
    abs: "result(abs({0}[0]), {0}[1])",
    float: f"value(number({{0}}), {FLOAT})",
    int: "rounded(np.trunc(number({0})))",
    round: "rounded(np.rint(number({0})))",
    bool: f"value(truth(c, {{0}}), {BOOL})",
    len: f"value(length(c, {{0}}), {INT})",
    **{getattr(math, f): f"rounded(np.{f}(number({{0}})))" for f in ("floor", "ceil", "trunc")},
    **{
        getattr(math, f): f"value(math.{f}(number({{0}})), {BOOL})"
        for f in ("isnan", "isinf", "isfinite")
    },
}
_PURE: tuple[Any, ...] = (
    round,
    pow,
    np.clip,
    np.round,
    np.mean,
    np.median,
    np.std,
    np.sum,
    np.min,
    np.max,
)
_PURE += (np.isclose, np.float64)
_STATISTICS = "mean fmean median stdev pstdev variance pvariance"
_TAKE_GENERATORS = (math.fsum, math.prod, *(getattr(statistics, f) for f in _STATISTICS.split()))
_DICE: dict[tuple[str, str], tuple[dict[str, Any], str]] = {
    ("random", "random"): ({}, "random(c)"),
    ("random", "uniform"): ({"a": MISSING, "b": MISSING}, "uniform(c, {a}, {b})"),
    ("random", "gauss"): ({"mu": 0.0, "sigma": 1.0}, "gauss(c, {mu}, {sigma})"),
    ("random", "choice"): (
        {"seq": MISSING},
        f"subscript(c, {{seq}}, value(below(c, length(c, {{seq}})), {INT}))",
    ),
    ("random", "randint"): (
        {"a": MISSING, "b": MISSING},
        f"value(whole({{a}}) + below(c, whole({{b}}) - whole({{a}}) + 1), {INT})",
    ),
    ("random", "randrange"): ({"start": MISSING, "stop": None}, "randrange(c, {start}, {stop})"),
    ("random", "normalvariate"): ({"mu": 0.0, "sigma": 1.0}, "normalvariate(c, {mu}, {sigma})"),
    ("random", "lognormvariate"): (
        {"mu": MISSING, "sigma": MISSING},
        "lognormvariate(c, {mu}, {sigma})",
    ),
    ("random", "expovariate"): ({"lambd": MISSING}, "expovariate(c, {lambd})"),
    ("rng", "random"): ({}, f"value(g.random(), {FLOAT})"),
    ("rng", "normal"): ({"loc": 0.0, "scale": 1.0}, "normal(g, {loc}, {scale})"),
    ("rng", "lognormal"): ({"mean": 0.0, "sigma": 1.0}, "lognormal(g, {mean}, {sigma})"),
    ("rng", "uniform"): ({"low": 0.0, "high": 1.0}, "between(g, {low}, {high})"),
    ("rng", "exponential"): ({"scale": 1.0}, "exponential(g, {scale})"),
    ("rng", "integers"): ({"low": MISSING, "high": None}, "integers(g, {low}, {high})"),
}


class Calls(Members):
    term: Callable[[ast.expr], Term]
    value: Callable[[ast.expr], str]
    loop: Callable[[ast.expr], Any]
    gathered: Callable[..., str]
    reduce: Callable[[Any, ast.Call], str]

    def call(self, node: ast.Call) -> Term:
        if any(isinstance(a, ast.Starred) for a in node.args) or not all(
            keyword.arg for keyword in node.keywords
        ):
            self.refuse(node)
        if not isinstance(node.func, ast.Attribute):
            return self._call(self.term(node.func), node)
        owner, name, model = self.term(node.func.value), node.func.attr, self.program.setting.model
        thing = self._thing(owner)
        for dice in ("random", "rng"):
            if thing is getattr(model, dice):
                return self._draw(dice, name, node)
        if isinstance(thing, self.program.setting.plain) and name not in vars(thing):
            return self._call_plain(owner, name, node)
        if isinstance(owner, Static) and not (isinstance(thing, Super) or thing is model):
            return self._call(self.get(owner, name), node)
        arguments, keywords = self._arguments(node)
        known = [self.program.member(cls, name) for cls in self.program.setting.classes]
        if isinstance(owner, str) and all(found is MISSING for found in known):
            return self._call_container(owner, name, arguments, node)
        method = partial(self._call_method, name, arguments, keywords, node)
        return self.by_class(owner, name, method)

    def _call_method(
        self,
        name: str,
        arguments: list[Term],
        keywords: dict[str, Term],
        node: ast.Call,
        owner: Term,
        found: Any,
    ) -> Term:
        """Call what the owner's class has under this name."""
        if isinstance(found, Op) and found.name == "net_income" and not (arguments or keywords):
            return self.let(f"net_income(c, {owner})")
        if isinstance(found, staticmethod):
            return self.invoke(found.__func__, arguments, keywords)
        if isinstance(found, classmethod) and isinstance(owner, str):
            return self.invoke(found.__func__, [self.class_of(owner), *arguments], keywords)
        if found is MISSING and isinstance(owner, str):  # another class's method
            self.write("require(False)")
            return NOTHING
        if not inspect.isfunction(found) or name.startswith("__"):
            self.refuse(node)
        return self.invoke(found, [owner, *arguments], keywords)

    def _call_container(self, owner: str, name: str, arguments: list[Term], node: ast.Call) -> str:
        """Call a method of a list or of a dict."""
        if node.keywords or (name, len(arguments)) not in (("append", 1), ("get", 1), ("get", 2)):
            self.refuse(node)
        first, second, *_ = *map(self.forced, arguments), NOTHING
        if name == "get":
            return self.let(f"look_up(c, {owner}, {first}, {second})")
        self.write(f"append(c, {owner}, {first}, True)")
        return NOTHING

    def _call_plain(self, owner: Any, name: str, node: ast.Call) -> Term:
        """Call a method of the law or of the office."""
        function = self.program.member(type(owner.thing), name)
        self.program.assume((id(owner.thing), name), partial(vars(owner.thing).get, name))
        if not inspect.isfunction(function):
            self.refuse(node)
        arguments, keywords = self._arguments(node)
        return self.invoke(function, [owner, *arguments], keywords)

    def in_python(self, function: Any, values: list[str], keywords: tuple[str, ...] = ()) -> str:
        """Return the arguments with which `python` calls the function; the last go by keyword."""
        packed = len(values) > 2
        self.program.python.append(partial(_apply, function, len(values), keywords))
        pair = [self.new_list(values, True)] if packed else values
        return ", ".join([str(len(self.program.python) - 1), *(pair * 2 + [NOTHING] * 2)[:2]])

    def _arguments(
        self, node: ast.Call, function: Any = None
    ) -> tuple[list[Term], dict[str, Term]]:
        """A library's `function` gets a list in place of a generator, or Python has its say."""
        arguments: list[Term] = []
        for each in node.args:
            gathers = function is not None and isinstance(each, ast.GeneratorExp)
            if gathers and function not in _TAKE_GENERATORS:
                self.write("require(False)")
            arguments.append(self.gathered(self.loop(each)) if gathers else self.term(each))
        return arguments, {str(each.arg): self.term(each.value) for each in node.keywords}

    def _call(self, callee: Term, node: ast.Call) -> Term:
        function = self._thing(callee)
        if any(function is each for each in (sum, min, max, any, all, list)):
            return self.reduce(function, node)
        if function is range:
            return self.gathered(self.loop(node))
        pure = isinstance(function, Op | np.ufunc) or _is_pure(function)
        own = (
            inspect.isfunction(function)
            and str(function.__module__).partition(".")[0] not in LIBRARIES
        )
        if not (pure or own or any(function is each for each in (super, isinstance, type))):
            self.refuse(node)
        arguments, keywords = self._arguments(node, function if pure else None)
        if function is super:
            return self._super(arguments, node)
        if function is isinstance and len(arguments) == 2:
            return self._isinstance(self.forced(arguments[0]), self._thing(arguments[1]), node)
        if function is type and len(arguments) == 1:
            return self.class_of(self.forced(arguments[0]))
        if own:
            return self.invoke(function, arguments, keywords)
        if not pure or "out" in keywords:
            self.refuse(node)
        values = [self.forced(each) for each in (*arguments, *keywords.values())]
        if isinstance(function, Op):
            self.program.ops.add(function.name)
            return self.let(f"{function.name}(c, {', '.join(values)})")
        if keywords:
            return self.let(f"python(c, {self.in_python(function, values, tuple(keywords))})")
        return self._of_numbers(function, values)

    def _of_numbers(self, function: Any, values: list[str]) -> str:
        if len(values) == 1 and function in _OF_ONE_NUMBER:
            return self.let(_OF_ONE_NUMBER[function].format(*values))
        if function is np.clip and len(values) == 3 and NOTHING not in values:
            raised = self._of_numbers(np.maximum, values[:2])
            return self._of_numbers(np.minimum, [raised, values[2]])
        which, _, pair = self.in_python(function, values).partition(", ")
        name = function.__name__
        if len(values) == 1 and name in _LIBM.split() and function is getattr(math, name):
            return self.let(f"real(c, {which}, math.{name}(number({values[0]})), {pair})")
        loops = [loop[:-3] for loop in getattr(function, "types", ()) if loop.endswith("->d")]
        # One with a loop for a whole number and a float, as SciPy's polynomials have, rounds apart.
        if len(values) in (1, 2) and set(loops) == {"d" * len(values)}:
            self.program.ufuncs.append(function)
            return self.let(f"ufunc(c, {which}, {len(self.program.ufuncs) - 1}, {pair})")
        fast = len(values) == 2 and function in (pow, operator.pow)
        return self.let(f"{'power' if fast else 'python'}(c, {which}, {pair})")

    def _draw(self, dice: str, name: str, node: ast.Call) -> str:
        defaults, text = _DICE.get((dice, name)) or self.refuse(node)
        arguments, keywords = self._arguments(node)
        given = dict(zip(defaults, arguments, strict=False))
        terms = {name: Static(default) for name, default in defaults.items()} | given | keywords
        if len(terms) > len(defaults) or len(given | keywords) < len(arguments) + len(keywords):
            self.refuse(node)
        self.program.dice.add(dice)
        self.effects.use(DICE)
        return self.let(text.format_map({k: self.forced(term) for k, term in terms.items()}))

    def _super(self, arguments: list[Term], node: ast.Call) -> Static:
        code = self.function.__code__
        if not arguments and code.co_argcount and "__class__" in code.co_freevars:
            cls = self.program.name_in(self.function, "__class__")[1]()
            arguments = [Static(cls), self.scope[code.co_varnames[0]]]
        if len(arguments) != 2 or not isinstance(self._thing(arguments[0]), type):
            self.refuse(node)
        return Static(Super(arguments[1], self._thing(arguments[0])))

    def _isinstance(self, agent: str, cls: Any, node: ast.Call) -> str:
        if not isinstance(cls, type):
            self.refuse(node)
        which, classes = self.let(f"place(c, {agent})"), self.program.setting.classes
        tests = [f"{which} == {k}" for k, each in enumerate(classes) if issubclass(each, cls)]
        return self.let(f"value({' or '.join(tests) or False}, {BOOL})")


def _is_pure(function: Any) -> bool:
    is_maths = getattr(function, "__module__", None) in ("math", "statistics")
    return is_maths or any(function is each for each in (*_PURE, *_OF_ONE_NUMBER))


def _apply(function: Any, count: int, keywords: tuple[str, ...], a: Any, b: Any) -> Any:
    values, split = a if count > 2 else (a, b)[:count], count - len(keywords)
    return function(*values[:split], **dict(zip(keywords, values[split:], strict=True)))
