"""`op`: a function that is compiled only as a part of a rule.

Numba would make machine code of each such function, along with all that it calls, and then do so
again in each caller. Here that is done once, for the whole rule.
"""

import inspect
from collections.abc import Callable
from functools import cache
from typing import Any

from numba.core import codegen, compiler, registry, types
from numba.extending import intrinsic


def op(function: Callable[..., Any], *, inline: bool = True) -> Any:
    """Return what compiled code can call in the function's place."""

    @cache
    def part(*kinds: Any) -> Any:
        flags: Any = compiler.Flags()
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        flags.forceinline, flags.nrt, flags.error_model = inline, False, "numpy"
        kind, target = _Inlined if inline else _Called, registry.cpu_target
        library = kind(target.target_context.codegen(), function.__name__)
        contexts = target.typing_context, target.target_context
        return compiler.compile_extra(*contexts, function, kinds, None, flags, {}, library)

    def call(typing_context: Any, *kinds: Any) -> Any:
        made = part(*map(types.unliteral, kinds))

        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            context.add_linking_libs([made.library])
            return context.call_internal(builder, made.fndesc, signature, args)

        return made.signature, generate

    first = inspect.Parameter("typing_context", inspect.Parameter.POSITIONAL_ONLY)
    shape = inspect.Signature([first, *inspect.signature(function).parameters.values()])
    call.__name__, call.__signature__ = function.__name__, shape  # type: ignore[attr-defined]
    return intrinsic(call)


# Should Numba rename the steps that these two leave out, it takes them again, and only loses time.


class _Inlined(codegen.JITCodeLibrary):
    """It is optimised at once, so that its copies are small, but gets no machine code."""

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Called(_Inlined):
    def _optimize_final_module(self) -> None:
        """Leave that to the rule's own turn."""
