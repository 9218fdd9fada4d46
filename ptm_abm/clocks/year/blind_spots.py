"""Says where `Calculating` plans by something else than what the office and the law do."""

from ptm_abm.behaviours import Calculating
from ptm_abm.clocks.year.orders import Orders
from ptm_abm.runtime.citizens import Citizens

_NEAR = 0.1  # relative; an office that is this near to its budget keeps to it


def say_blind_spots(citizens: Citizens, orders: Orders) -> None:
    own, state = citizens.own, citizens.state
    for cls in own.classes:
        if cls.declare is not Calculating.declare:
            continue
        audits, budget = len(orders.whom("audit")), state.p_a * state.population.size
        ignored = {
            "that the office audits another share than audit_prob": (
                cls.belief is Calculating.belief and abs(audits - budget) > max(1, _NEAR * budget)
            ),
            "that an audit finds only the share detection": (
                not own.has_penalty and (orders.terms("audit", "detection") < 1).any()
            ),
            "the earlier years that an audit goes through (look_back)": (
                orders.terms("audit", "look_back").any()
            ),
            "the kinks of the tax schedule, and goes by its average rate": (
                "tax_on" in own.found or (own.has_brackets and list(own.law.brackets) != [0])
            ),
        }
        for what, matters in ignored.items():
            if matters:
                citizens.notes.say("blind", cls.__name__, what, about=what)
