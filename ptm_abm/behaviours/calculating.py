from ptm_abm import Filer, parameter


class Calculating(Filer):
    """Hides what gives her the most expected utility, by a belief that an audit raises for a while.

    Source: the maximisers of the NetLogo model TaxCompliance (github.com/acrooks2/ClassModels),
    whose belief jumps to 1 and falls back; and Calimani and Pellizzari, "Tax Enforcement in an
    Agent-Based Model with Endogenous Audits", abstract, for income that the office can match.
    Departure: her relative risk aversion is constant, any audit moves her belief, and it fades by a
    share and not by a step.
    Ignores: detection, look_back, the share that the office really audits, the kinks of a tax
    schedule, notices and amnesties. You are warned where that matters. Planner reckons with them.
    """

    risk_aversion = parameter(4.0, 0.1, 100, "Her relative risk aversion.")
    reported_share = parameter(0.5, 0, 1, "The share of her income that a third party reports.")
    alarm = parameter(1.0, 0, 1, "The chance of an audit that she believes in just after one.")
    fading = parameter(0.25, 0.001, 1, "The share of that alarm which she loses each year.")

    @property
    def belief(self) -> float:
        """The chance of an audit that she reckons with."""
        usual = self.model.p_a
        return usual + (self.alarm - usual) * (1 - self.fading) ** self.years_since_audit

    def declare(self) -> float:
        income, chance = self.income, self.belief
        most = (1 - self.reported_share) * income
        if most == 0:
            return income
        tax = self.tax_on(income)
        gain, fine = (tax - self.tax_on(income - most)) / most, self.fine_on(most) / most
        if chance * fine >= gain:
            return income
        if chance == 0 or fine <= gain:
            return income - most
        # At the best amount, this is what she keeps if caught over what she keeps if not.
        ratio = (chance * (fine - gain) / ((1 - chance) * gain)) ** (1 / self.risk_aversion)
        return income - min(most, (income - tax) * (1 - ratio) / (fine - gain + ratio * gain))
