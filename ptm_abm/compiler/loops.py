"""Loops, comprehensions, and the built-ins that run one: sum, min, max, any, all and list."""

import ast
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import Any

from ptm_abm.compiler.calls import Calls
from ptm_abm.compiler.values import BOOL, INT, UNSET

Loop = Callable[[str], AbstractContextManager[str]]
"""Takes the test that ends the loop early, and gives each item to what is written inside it."""


class Loops(Calls):
    assign: Callable[[ast.expr, str], None]
    test: Callable[[ast.expr], str | bool]

    def loop(self, node: ast.expr) -> Loop:
        """Evaluate what Python does before a loop over this begins, and return that loop."""
        if isinstance(node, ast.GeneratorExp):
            return self.comprehension(node)
        named = isinstance(node, ast.Call) and isinstance(node.func, ast.Name)
        function = named and self._thing(self.term(node.func))  # type: ignore[attr-defined]
        for built_in, loop in ((range, self._range), (enumerate, self._numbered), (zip, self._zip)):
            if function is built_in:
                return loop(node)
        items = self.let(self.value(node))

        @contextmanager
        def over_list(done: str) -> Iterator[str]:
            k = self.let("np.int64(0)")
            with self.block(f"while {k} < length(c, {items}) and not {done}"):
                self.turn()
                each = self.let(f"load(c.heap, word_of(c, {items}, {k}))")
                self.write(f"{k} += 1")
                yield each

        return over_list

    def _numbered(self, node: Any) -> Loop:
        starts = [*node.args[1:], *(each.value for each in node.keywords)]
        if not node.args or len(starts) > 1 or any(each.arg != "start" for each in node.keywords):
            self.refuse(node)
        inner = self.loop(node.args[0])
        start = self.let(f"whole({self.value(starts[0])})") if starts else "0"

        @contextmanager
        def over_pairs(done: str) -> Iterator[str]:
            k = self.let(f"np.int64({start} - 1)")
            with inner(done) as each:
                self.write(f"{k} += 1")
                yield self.new_list([f"result(float({k}), {INT})", each], True)

        return over_pairs

    def _zip(self, node: Any) -> Loop:
        words = [ast.unparse(each) for each in node.keywords]
        lazy = any(isinstance(each, ast.GeneratorExp) for each in node.args)
        if lazy or not node.args or words not in ([], ["strict=True"], ["strict=False"]):
            self.refuse(node)
        lists = [self.let(self.value(each)) for each in node.args]
        sizes = [f"length(c, {items})" for items in lists]

        @contextmanager
        def side_by_side(done: str) -> Iterator[str]:
            k = self.let("np.int64(0)")
            if words == ["strict=True"]:
                self.write(f"require({' == '.join([sizes[0], *sizes])})")
            with self.block(f"while {' and '.join(f'{k} < {n}' for n in sizes)} and not {done}"):
                self.turn()
                row = [self.let(f"load(c.heap, word_of(c, {items}, {k}))") for items in lists]
                self.write(f"{k} += 1")
                yield self.new_list(row, True)

        return side_by_side

    def _range(self, node: Any) -> Loop:
        if node.keywords or not 1 <= len(node.args) <= 3:
            self.refuse(node)
        ends = [self.let(f"whole({self.value(argument)})") for argument in node.args]
        if len(ends) == 1:
            ends.insert(0, "0")
        start, stop, step = [*ends, "1"][:3]
        self.write(f"require({step} != 0)")

        @contextmanager
        def over_range(done: str) -> Iterator[str]:
            k = self.let(f"np.int64({start})")
            with self.block(f"while ({k} < {stop} if {step} > 0 else {k} > {stop}) and not {done}"):
                self.turn()
                each = self.let(f"value({k}, {INT})")
                self.write(f"{k} += {step}")
                yield each

        return over_range

    def comprehension(self, node: ast.GeneratorExp | ast.ListComp) -> Loop:
        first = self.loop(node.generators[0].iter)

        @contextmanager
        def over_clauses(done: str) -> Iterator[str]:
            with ExitStack() as inside:
                outer, self.scope = self.scope, dict(self.scope)
                for k, clause in enumerate(node.generators):
                    each = inside.enter_context((self.loop(clause.iter) if k else first)(done))
                    names = (n for n in ast.walk(clause.target) if isinstance(n, ast.Name))
                    self.scope |= {name.id: self.fresh() for name in names}
                    self.assign(clause.target, each)
                    for condition in clause.ifs:
                        inside.enter_context(self.block(f"if {self.test(condition)}"))
                element, self.scope = self.value(node.elt), outer
                yield element

        return over_clauses

    def gathered(self, *loops: Loop, onto: str | None = None) -> str:
        made = onto or self.new_list([], False)
        for loop in loops:
            with loop("False") as each:
                self.write(f"append(c, {made}, {each}, True)")
        return made

    def reduce(self, function: Any, node: ast.Call) -> str:
        options = {each.arg: each.value for each in node.keywords}
        allowed = {sum: {"start"}, min: {"key", "default"}, max: {"key", "default"}}.get(function)
        several = function in (min, max) and len(node.args) > 1
        if function is sum and len(node.args) == 2 and not options:
            options["start"] = node.args[1]
        elif len(node.args) != 1 and not (several and "default" not in options):
            self.refuse(node)
        if options.keys() - (allowed or set()):
            self.refuse(node)
        if several:
            first, *others = [self.value(argument) for argument in node.args]
            best, mark = self.let(first), self.let(self._key(options.get("key"), first))
            for other in others:
                self._prefer(function, best, mark, other, self._key(options.get("key"), other))
            return best

        loop = self.loop(node.args[0])
        if function is list:
            return self.gathered(loop)
        if function is sum:
            start = self.value(options["start"]) if options else f"value(0, {INT})"
            total, lost = self.let(start), self.let("0.0")
            with loop("False") as each:
                self.write(f"{total}, {lost} = accumulate({total}, {lost}, {each})")
            return self.let(f"summed({total}, {lost})")
        if function in (any, all):
            done, negated = self.let("False"), "not " if function is all else ""
            with loop(done) as each:
                self.write(f"{done} = {negated}{self.truth(each)}")
            return self.let(f"value({negated}{done}, {BOOL})")

        unset = f"value(0, {UNSET})"
        best = self.let(self.value(options["default"]) if "default" in options else unset)
        mark = self.let(unset)
        with loop("False") as each:
            key = self._key(options.get("key"), each)
            with self.block(f"if {mark}[1] == {UNSET}"):
                self.write(f"{best}, {mark} = {each}, {key}")
            with self.block("else"):
                self._prefer(function, best, mark, each, key)
        return self.let(f"known({best})")

    def _prefer(self, function: Any, best: str, mark: str, each: str, key: str) -> None:
        with self.block(f"if number({key}) {'<' if function is min else '>'} number({mark})"):
            self.write(f"{best}, {mark} = {each}, {key}")

    def _key(self, key: ast.expr | None, each: str) -> str:
        if key is None:
            return each
        name, body = "the item", ast.Call(key, [ast.Name("the item")], [])
        if isinstance(key, ast.Lambda):
            if ast.unparse(key.args) != "".join(only.arg for only in key.args.args[:1]):
                self.refuse(key)
            name, body = ast.unparse(key.args), key.body  # type: ignore[assignment]
        outer, self.scope = self.scope, self.scope | {name: each}
        self.assigned.add(each)
        answer, self.scope = self.value(body), outer
        return answer
