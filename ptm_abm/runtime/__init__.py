"""The agents as Python objects, by the five rules of docs/agents.md. Both clocks stand on it.

In the order in which to read them, which is also the order of their imports:

    agent_base          what TaxAgent stands on
    engine              whether her methods run in Python or compiled
    looking             asking without moving the run
    citizens            the agents' classes, their making, and what they override
    turns, notes        whose turn it is; what a reader of the results must be told
    parameter           the parameters of users' classes
    callers, yielding   the two places where released programs leave no plain way
    mesa_versions       Mesa's private names

`checks/` only refuses or warns: no number depends on it.
"""
