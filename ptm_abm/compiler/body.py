"""Body: one Python function, translated statement by statement."""

import ast
import inspect
import operator
from collections import Counter
from collections.abc import Container
from contextlib import ExitStack
from functools import partial
from typing import Any

from ptm_abm.compiler.effects import Effects
from ptm_abm.compiler.loops import Loops
from ptm_abm.compiler.program import MISSING, Static
from ptm_abm.compiler.source import Unsupported, tree_of
from ptm_abm.compiler.values import BOOL, INT, UNSET
from ptm_abm.compiler.writer import NOTHING, Term

_SIGNS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*"}
_ORDERS = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">="}
_DIVISIONS = {ast.Div: "divide", ast.FloorDiv: "floor_divide", ast.Mod: "modulo"}
_OTHERS: dict[type, Any] = {
    ast.Pow: operator.pow,
    ast.BitAnd: operator.and_,
    ast.BitOr: operator.or_,
    ast.BitXor: operator.xor,
    ast.LShift: operator.lshift,
    ast.RShift: operator.rshift,
}


class Body(Loops):
    _changing: Container[str] = ()
    """Names that can change in the middle of an expression."""

    def invoke(self, function: Any, arguments: list[Term], keywords: dict[str, Term]) -> str:
        """Call a function, which is translated once for each set of arguments known beforehand."""
        if not inspect.isfunction(function):
            self.refuse(f"a call of {function!r}")
        program, function = self.program, self.program.setting.unwrap(function)
        for part in ("__code__", "__defaults__", "__kwdefaults__"):
            program.assume((function, part), partial(getattr, function, part))
        signature, name = inspect.signature(function, follow_wrapped=False), function.__name__
        if function.__code__.co_flags & (inspect.CO_VARARGS | inspect.CO_VARKEYWORDS):
            self.refuse(f"the * or ** among the arguments of {name}()")
        try:
            given = signature.bind(*arguments, **keywords).arguments
        except TypeError as error:
            self.refuse(f"a call of {name}() with {error}")
        terms: dict[str, Term] = {}
        for each, about in signature.parameters.items():
            default = partial(getattr, about, "default")
            term = given.get(each) or self.outside((function, each), each, default)
            terms[each] = self.literal(self._thing(term)) or term
        known = {each: term for each, term in terms.items() if isinstance(term, Static)}
        key = function, tuple((each, id(term.thing)) for each, term in known.items())
        if key not in program.functions:
            program.functions[key] = None
            program.functions[key] = Body(program, function, self.place).translate(
                list(terms), known
            )
        if (called := program.functions[key]) is None:
            self.refuse(f"{name}() calling itself")
        passed = [term for term in terms.values() if isinstance(term, str)]
        self.effects.add(program.effects[called], {str(k): term for k, term in enumerate(passed)})
        return self.let(f"{called}({', '.join(['c', 'g', *passed])})")

    def translate(self, parameters: list[str], known: dict[str, Static]) -> str:
        """Add the function's text to the program, and return its name there."""
        tree = tree_of(self.function)
        names = (n for n in ast.walk(tree) if isinstance(n, ast.Name))
        self._stores = Counter(n.id for n in names if not isinstance(n.ctx, ast.Load))
        self._stores.update(parameters)
        moving = (n for n in ast.walk(tree) if isinstance(n, ast.NamedExpr))
        self._changing = {n.target.id for n in moving}
        code = self.function.__code__
        own = dict.fromkeys((*parameters, *code.co_varnames, *code.co_cellvars))
        self.scope = {name: f"v{k}" for k, name in enumerate(own)} | known
        passed = [str(self.scope[name]) for name in parameters if name not in known]
        steady = [self.scope[name] for name in parameters if self._stores[name] == 1]
        self.assigned, self._unsure = set(passed), set[str]()
        self._line = self.let("c.line") if self.users else None
        try:
            if not self.statements(tree.body):
                self._return(NOTHING)
        except Unsupported as error:
            error.place = error.place or self.place
            raise
        name = f"f{len(self.program.texts)}"
        unset = [f"    {each} = value(0, {UNSET})" for each in sorted(self._unsure)]
        head = f"def {name}({', '.join(['c', 'g', *passed])}):"
        self.program.texts.append("\n".join([head, *unset, *self.lines]))
        self.program.effects[name] = effects = Effects()
        effects.add(self.effects, {each: str(k) for k, each in enumerate(passed) if each in steady})
        return name

    # Statements

    def statements(self, nodes: list[ast.stmt]) -> bool:
        """Return whether they always leave the function, so that what follows is never reached."""
        return any(self._statement(node) for node in nodes)

    def _statement(self, node: ast.stmt) -> bool:
        self.arrive(node)
        match node:
            case ast.Pass() | ast.Expr(ast.Constant()) | ast.AnnAssign(value=None):
                pass
            case ast.Expr(value):
                self.term(value)
            case ast.Assign([ast.Tuple(targets)], ast.Tuple(values)) if len(targets) == len(values):
                terms = [self.let(t) if isinstance(t, str) else t for t in map(self.term, values)]
                for target, term in zip(targets, terms, strict=True):
                    self.assign(target, term)
            case ast.Assign(targets, value):
                term = self.term(value)
                for target in targets:
                    self.assign(target, term)
            case ast.AnnAssign(target, _, ast.expr() as value):
                self.assign(target, self.term(value))
            case ast.AugAssign(ast.Attribute(holder, name), sign, value):
                old = self.forced(self.get(owner := self.term(holder), name))
                self.put(owner, name, self._arithmetic(sign, old, self.value(value)))
            case ast.AugAssign(
                ast.Name() as target, ast.Add(), ast.List() | ast.ListComp() as more
            ):
                self.gathered(self.loop(more), onto=self.value(target))
            case ast.AugAssign(ast.Name() as target, sign, value):
                self.assign(target, self._arithmetic(sign, self.value(target), self.value(value)))
            case ast.If(
                test,
                [ast.Expr(ast.Call(ast.Attribute(ast.Name() as to, "append"), [each], []))],
                [],
            ) if not self.users:
                wanted = self.test(test)
                self.write(f"append(c, {self.value(to)}, {self.value(each)}, {wanted})")
            case ast.If(test, body, otherwise):
                if isinstance(holds := self.test(test), bool):
                    return self.statements(body if holds else otherwise)
                with self.block(f"if {holds}"):
                    leaves = self.statements(body)
                with self.block("else"):
                    return self.statements(otherwise) and leaves
            case ast.While(test, body, []):
                with self.block("while c.fuel"):
                    self.write("tick(c)")
                    with self.block(f"if not {self.test(test)}"):
                        self.write("break")
                    self.statements(body)
            case ast.For(target, items, body, []) if not _is_nested(items):
                with self.loop(items)("False") as item:
                    self.assign(target, item)
                    self.statements(body)
            case ast.Break() | ast.Continue():
                self.write(ast.unparse(node))
            case ast.Return(value):
                self._return(self.value(value) if value else NOTHING)
                return True
            case ast.Raise():
                self.write("require(False)")
            case ast.Assert(test):
                self.write(f"require({self.test(test)})")
            case _:
                self.refuse(node)
        return False

    def _return(self, answer: str) -> None:
        if self._line:
            self.write(f"c.line = {self._line}")
        self.write(f"return {answer}")

    def assign(self, target: ast.expr, term: Term) -> None:
        match target:
            case ast.Name(name) if name in self.scope:
                once = self._stores[name] == 1
                if isinstance(term, Static) and once:  # such as `model = self.model`
                    self.scope[name] = term
                elif isinstance(variable := self.scope[name], str):
                    self.write(f"{variable} = {self.forced(term)}")
                    self.assigned.add(variable)
                else:
                    self.refuse(f"assigning to {name}")
            case ast.Attribute(holder, name):
                new = self.forced(term)
                self.put(self.term(holder), name, new)
            case ast.Tuple(targets):
                items = self.let(self.forced(term))
                self.write(f"require(length(c, {items}) == {len(targets)})")
                for k, each in enumerate(targets):
                    self.assign(each, self.let(f"item(c, {items}, value({k}, {INT}))"))
            case _:
                self.refuse(target)

    # Expressions

    def forced(self, term: Term) -> str:
        if isinstance(term, str):
            return term
        kind = "a missing argument" if term.thing is MISSING else f"a {type(term.thing).__name__}"
        return self.literal(term.thing) or self.refuse(f"{kind} used as a value")

    def value(self, node: ast.expr) -> str:
        return self.forced(self.term(node))

    def test(self, node: ast.expr) -> str | bool:
        term = self.term(node)
        return self.truth(term) if isinstance(term, str) else bool(term.thing)

    def term(self, node: ast.expr) -> Term:
        match node:
            case ast.Constant(str(text)):
                return self.outside(("text", text), repr(text), partial(str, text))
            case ast.Constant(thing):
                return self.literal(thing) or self.refuse(node)
            case ast.Name(name) if name in self.scope:
                if isinstance(variable := self.scope[name], Static):
                    return variable
                if variable in self.assigned:
                    return self.let(variable) if name in self._changing else variable
                self._unsure.add(variable)
                return self.let(f"known({variable})")
            case ast.Name(name):
                key, get = self.program.name_in(self.function, name)
                return self.outside(key, name, get)
            case ast.Subscript(ast.Attribute(holder, "traits"), ast.Constant(str(name))):
                if not isinstance(owner := self.term(holder), str):
                    self.refuse(node)
                return self.by_class(owner, "traits", partial(self._trait, name))
            case ast.Attribute(holder, name):
                return self.get(self.term(holder), name)
            case ast.Subscript(items, ast.Slice(low, high, None)):
                terms = [self.value(each) if each else NOTHING for each in (items, low, high)]
                return self.let(f"part(c, {', '.join(terms)})")
            case ast.Subscript(items, index):
                return self.let(f"subscript(c, {self.value(items)}, {self.value(index)})")
            case ast.Dict(keys, values) if _are_distinct(keys):
                both = [self.value(ast.Tuple(each)) for each in (list(filter(None, keys)), values)]
                return self.let(f"new_dict({', '.join(both)})")
            case ast.List(items) | ast.Tuple(items):
                return self.new_list([*map(self.value, items)], isinstance(node, ast.Tuple))
            case ast.ListComp():
                return self.gathered(self.comprehension(node))
            case ast.Call(ast.Name("float"), [ast.Constant(str(text))], []) if "inf" in text:
                return self.outside(text, text, partial(float, text))
            case ast.Call():
                return self.call(node)
            case ast.BinOp(a, ast.Add(), b) if {type(a), type(b)} & {ast.List, ast.ListComp}:
                return self.gathered(self.loop(a), self.loop(b))
            case ast.BinOp(a, sign, b):
                return self._arithmetic(sign, self.value(a), self.value(b))
            case ast.UnaryOp(ast.Not(), a):
                return self.let(f"value(not {self.test(a)}, {BOOL})")
            case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, a):
                minus, operand = "-" if isinstance(sign, ast.USub) else "", self.value(a)
                return self.let(f"result({minus}{operand}[0], {operand}[1])")
            case ast.NamedExpr(target, a):
                self.assign(target, answer := self.value(a))
                return answer
            case ast.IfExp(test, a, b):
                if isinstance(holds := self.test(test), bool):
                    return self.term(a if holds else b)
                answer = self.fresh()
                for head, branch in ((f"if {holds}", a), ("else", b)):
                    with self.block(head):
                        self.write(f"{answer} = {self.value(branch)}")
                return answer
            case ast.BoolOp(sign, [first, *others]):
                terms, negated = [self.value(first)], "not " if isinstance(sign, ast.Or) else ""
                self.write(f"{(answer := self.fresh())} = {terms[0]}")
                with ExitStack() as inside:
                    for other in others:
                        inside.enter_context(self.block(f"if {negated}{self.truth(terms[-1])}"))
                        terms.append(self.value(other))
                        self.write(f"{answer} = {terms[-1]}")
                self.numbers |= {answer} if self.numbers.issuperset(terms) else set()
                return answer
            case ast.Compare():
                return self._comparison(node)
        self.refuse(node)

    def _trait(self, name: str, owner: Term, found: Any) -> str:
        if found != Static("traits"):
            self.refuse("traits of your own")
        return self.let(f"attribute(c, {self.column(f'traits[{name!r}]')}, {owner})")

    def _arithmetic(self, sign: ast.operator, a: str, b: str) -> str:
        if type(sign) in _SIGNS:
            return self.let(f"result({a}[0] {_SIGNS[type(sign)]} {b}[0], {a}[1] | {b}[1])")
        if type(sign) in _DIVISIONS:
            return self.let(f"{_DIVISIONS[type(sign)]}({a}, {b})")
        return self._of_numbers(_OTHERS.get(type(sign)) or self.refuse("the operator @"), [a, b])

    def _comparison(self, node: ast.Compare) -> Term:
        left = self.term(node.left)
        if isinstance(left, Static) and ast.unparse(node).endswith(" is None"):
            return Static(left.thing is None)
        if ast.unparse(node).endswith((" == []", " != []")) and len(node.ops) == 1:
            sign_of = "==" if isinstance(node.ops[0], ast.Eq) else "!="
            return self.let(f"value(list_length(c, {self.forced(left)}) {sign_of} 0, {BOOL})")
        a, answer = self.forced(left), self.fresh()
        self.numbers.add(answer)
        with ExitStack() as inside:
            for k, (sign, right) in enumerate(zip(node.ops, node.comparators, strict=True)):
                if k:
                    inside.enter_context(self.block(f"if {self.truth(answer)}"))
                few = (
                    isinstance(sign, ast.In | ast.NotIn)
                    and len(node.ops) == 1
                    and _constants(right)
                )
                b = a if few else self.value(right)
                if few:
                    tests = [f"(equal({a}, {self.value(each)})[0] != 0)" for each in few]
                    text = f"value({' | '.join(tests)}, {BOOL})"
                elif type(sign) in _ORDERS:
                    text = f"compared({a}[0] {_ORDERS[type(sign)]} {b}[0], {a}[1] | {b}[1])"
                elif isinstance(sign, ast.In | ast.NotIn):
                    text = f"value(contains(c, {b}, {a}), {BOOL})"
                else:
                    same = "identical" if isinstance(sign, ast.Is | ast.IsNot) else "equal"
                    text = f"{same}({a}, {b})"
                self.write(f"{answer} = {text}")
                if isinstance(sign, ast.NotEq | ast.IsNot | ast.NotIn):
                    self.write(f"{answer} = value({answer}[0] == 0, {answer}[1])")
                a = b
        return answer


def _constants(node: ast.expr) -> list[ast.expr]:
    """Return the items of a display such as `(False, True)`, which then needs no list."""
    items = node.elts if isinstance(node, ast.Tuple | ast.List | ast.Set) else []
    return items if all(isinstance(each, ast.Constant) for each in items) else []


def _are_distinct(keys: list[Any]) -> bool:
    return len({each.value for each in keys if isinstance(each, ast.Constant)}) == len(keys)


def _is_nested(items: ast.expr) -> bool:
    """Whether looping over this takes loops in loops, of which `break` would leave only one."""
    clauses = [node.generators for node in ast.walk(items) if isinstance(node, ast.GeneratorExp)]
    return any(len(each) > 1 for each in clauses)
