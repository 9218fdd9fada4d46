"""Users' methods to Numba. It knows nothing of Mesa.

`rule` is its one door: it decides whether a rule is compiled, tells the rest of its `setting`, and
keeps the agents' attributes in `columns` meanwhile. `program` follows a rule from method to method,
and `body` and `calls` write each as calls of the small functions in `values`, `memory`, `world` and
`chance`. `entry` compiles that text from its `parts`, and `machine` runs it.

Python is the definition. What cannot be written so raises `Unsupported`. Where compiled code meets
something that it might get wrong, it gives up; its work is then undone and done again in Python,
which raises the user's error at her own line, or goes on with the right value.
"""
