"""TaxAgent: a citizen who pays or evades, and imitates those who do better."""

from collections.abc import Hashable, Mapping
from typing import Any

from ptm_abm.errors import bad_answer
from ptm_abm.runtime.agent_base import (
    AgentBase,
    perceived_income_of,
    rounded_as_kernel,
    whole_update,
)
from ptm_abm.runtime.yielding import yielding, yielding_method
from ptm_abm.tie_weights import degree_of, weights_beside_peers
from ptm_abm.ties import strictly_above


class TaxAgent(AgentBase):
    """The paper's citizen. To try an idea, override a method of the rule.

    A subclass's plain class attributes are its parameters: with `noise = 0.1` in the class,
    `TaxModel(agent_class=MyAgent, noise=0.3)` sets it for every such agent.
    """

    # The rule

    def peers(self) -> list["TaxAgent"]:
        """Those she compares herself with: z others drawn afresh, or all her neighbours."""
        return self._scheduler.peers_of(self)

    @yielding_method
    def tie_weights(self) -> list[float]:
        """Beside `peers()`, her ties' values in `network_tie_column`, or else ones."""
        return weights_beside_peers(self)

    def audit_probability(self) -> float:
        """Her chance of an audit."""
        return self.model.p_a

    def amount_declared(self) -> float:
        """What she tells the tax office that she earns."""
        return 0.0 if self.evades else self.income

    def tax_on(self, amount: float) -> float:
        """The tax on so much declared income."""
        if self._overrides.has_brackets:
            return self._overrides.law.tax_on(amount)
        return self.model.tax_rate * amount

    def fine_on(self, hidden: float) -> float:
        """All that an audit takes from her for hiding so much, back taxes included."""
        if self._overrides.has_penalty:  # in a tax year, for an audit of this year alone
            evaded = max(self.tax_on(self.income) - self.tax_on(self.income - hidden), 0.0)
            return (1 + self._overrides.law.penalty) * (self.model.office.detection * evaded)
        return self.model.fine_rate * hidden

    @rounded_as_kernel
    def net_income(self) -> float:
        """What she keeps: her income less tax, and less the fine if she is caught hiding any."""
        income, declared = self.income, self.amount_declared()
        fine = self.fine_on(income - declared) if declared < income and self.audited else 0.0
        return income - self.tax_on(declared) - fine

    def perceived_income(self) -> float:
        """How well off she feels, and seems to others. All that is no tax or fine belongs here."""
        return self.net_income()

    def should_switch(self, rivals: list["TaxAgent"]) -> bool:
        """Whether her rivals are better off than she is, on average. A tie changes nothing."""
        if not rivals:
            return False
        total = 0.0
        for rival in rivals:
            total += perceived_income_of(rival)
        return strictly_above(total / len(rivals), perceived_income_of(self))

    @whole_update
    def step(self) -> None:
        """Her turn: look at the peers who play the other strategy, and perhaps join them."""
        evades, rivals = self.evades, []
        for peer in self.peers():
            if peer.evades != evades:
                rivals.append(peer)
        switch = self.should_switch(rivals)
        if switch not in (False, True):
            raise bad_answer(self, "should_switch", switch, "True or False")
        if switch:
            self.evades = not evades

    # Her state, which is one row of the model's arrays

    @property
    def income(self) -> float:
        """Her income before tax."""
        return self._population.income_of[self._index]

    @income.setter
    def income(self, value: float) -> None:
        if self._population.set_income(self._index, value):
            self._scheduler.note_change()

    @property
    def evades(self) -> bool:
        """Her strategy: True to evade, False to pay."""
        return self._population.evades_of[self._index]

    @evades.setter
    def evades(self, value: bool) -> None:
        if self._population.set_evades(self._index, value):
            self._scheduler.note_change()

    @property
    def audited(self) -> bool:
        """Whether she is audited in the present update. Every update draws this afresh."""
        chance = self.audit_probability()
        if chance is None or not 0.0 <= chance <= 1.0:
            raise bad_answer(self, "audit_probability", chance, "a number from 0 to 1")
        return bool(self._scheduler.luck_of(self) <= chance)

    @property
    def node(self) -> Hashable:
        """Her label in the network, or her number from 0."""
        return self._population.labels[self._index]

    @property
    def degree(self) -> int:
        """The number of her peers."""
        return degree_of(self)

    @yielding
    def traits(self) -> Mapping[str, Any]:
        """Her values in `trait_columns`, as in `self.traits["age"]`."""
        return self._population.traits_of(self._index)
