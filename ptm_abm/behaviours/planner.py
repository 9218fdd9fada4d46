import math
from typing import Any

from ptm_abm import Filer, parameter

_PARTS, _ROUNDS = 16, 7  # of the search under a tax_on or a fine_on of her own
_ROUNDING = 1e-12  # of her income; a gain below it is none


class Planner(Filer):
    """Declares what gives her the most expected utility under the real law and the real office.

    Source: Allingham and Sandmo's model, and under a law with a penalty that of Yitzhaki, J. Public
    Econ. 3 (1974).
    Departure: her relative risk aversion is constant, and her conscience and her fears are our
    own rules. She expects last year's share of audits, whomever they were aimed at. She counts what
    her open years would cost in this year's audit, but not the audits of later years.
    """

    risk_aversion = parameter(4.0, 0, 100, "Her relative risk aversion; 0 is neutral to risk.")
    honesty = parameter(0.0, -10, 10, "What each unit of evaded tax costs her conscience.")
    honesty_spread = parameter(0.0, 0, 10, "How that differs between citizens: a normal's SD.")
    suspicion = parameter(0.0, 0, 1, "The chance of an audit that she adds to the real one.")
    audit_alarm = parameter(0.0, 0, 1, "The chance that she adds after an audit of her own.")
    peer_alarm = parameter(0.0, 0, 1, "The chance that she adds after audits of all her peers.")
    notice_alarm = parameter(0.2, 0, 1, "The chance that she adds after a notice.")
    fading = parameter(0.25, 0.001, 1, "The share of those three which she loses each year.")

    def __init__(self, model: Any) -> None:
        super().__init__(model)
        self.character = self.random.gauss(0, 1)
        self.notified_at = -math.inf
        self.chance = 0.0
        """Her belief when she last declared."""

    @property
    def scruple(self) -> float:
        """What a unit of evaded tax costs her conscience. From 1 on, she never evades."""
        return max(0.0, self.honesty + self.honesty_spread * self.character)

    @property
    def belief(self) -> float:
        """The chance of an audit that she reckons with. Each fear is one more way to get one."""
        left, calm = 1 - self.fading, 1 - self.suspicion
        if self.audit_alarm:
            calm *= 1 - self.audit_alarm * left**self.years_since_audit
        if self.notified_at >= 0:
            calm *= 1 - self.notice_alarm * left ** max(0, self.model.t - 1 - self.notified_at)
        if self.peer_alarm:
            peers, news = self.peers(), 0.0
            for peer in peers:
                news += left**peer.years_since_audit / len(peers)
            calm *= max(0.0, 1 - self.peer_alarm * news)
        return self.share_audited + (1 - self.share_audited) * (1 - calm)

    def on_notice(self, kind: str) -> None:
        super().on_notice(kind)
        self.notified_at = self.model.t

    def disclose(self, owed: float, price: float) -> bool:
        kept = self.net_income() - self.scruple * owed
        fine = (1 + self.law_penalty) * self.share_found * owed
        worth = self.sure_worth(kept, kept - fine)
        return self.net_income() - price > worth + _ROUNDING * self.income

    def declare(self) -> float:
        """Where the tax's kinks are not known, she takes ever shorter parts around her best."""
        self.chance = self.belief
        income, kinks = self.income, self.tax_kinks
        least = max(0.0, min(income, self.reported_by_others()))
        best, low, high = income, least, income
        for _ in range(_ROUNDS if kinks is None else 1):
            ends, part = [high], (high - low) / _PARTS
            if kinks is None:
                ends += [high - k * part for k in range(1, _PARTS)]
            else:
                ends += [kink for kink in kinks if low < kink < high]
            ends.append(low)
            best = self.best_along(ends)
            low, high = max(least, best - part), min(income, best + part)
        return best

    def best_along(self, ends: list[float]) -> float:
        """Return the best declaration, and of equal ones the highest.

        The `ends` fall, and from one to the next what she keeps follows a straight line.
        """
        due = self.tax_on(self.income)
        best, most = ends[0], -math.inf
        high, kept, caught = best, 0.0, 0.0
        for k in range(len(ends)):
            low = ends[k]
            kept_at_low, caught_at_low = self.outcomes(low, due)
            gain, loss = kept_at_low - kept, caught - caught_at_low
            way = self.best_way(kept, caught, gain, loss) if k else 1.0
            worth = self.sure_worth(kept + way * gain, caught - way * loss)
            if worth > most + _ROUNDING * self.income:
                best, most = low + (1 - way) * (high - low), worth
            high, kept, caught = low, kept_at_low, caught_at_low
        return best

    def outcomes(self, declared: float, due: float) -> tuple[float, float]:
        """Return what she keeps if she is spared, and if she is audited."""
        paid, detection = self.tax_on(declared), self.share_found
        kept = self.income - paid - self.scruple * (due - paid)
        if self.law_penalty is not None:
            back_tax = detection * max(0.0, due - paid + self.open_tax)
            return kept, kept - (1 + self.law_penalty) * back_tax
        found = detection * (self.income - declared + self.open_hidden)
        return kept, kept - (max(0.0, self.fine_on(found)) if found > 0 else 0.0)

    def best_way(self, kept: float, caught: float, gain: float, loss: float) -> float:
        """Return how far to go, from 0 to 1, where the whole way gains so much or loses so much."""
        hope, risk = (1 - self.chance) * gain, self.chance * loss
        if hope <= risk:
            return 0.0
        if risk <= 0 or self.risk_aversion == 0:
            return 1.0
        # At the best point, this is what she keeps if audited over what she keeps if spared.
        ratio = max((risk / hope) ** (1 / self.risk_aversion), _ROUNDING)
        return min(1.0, max(0.0, (caught - ratio * kept) / (loss + ratio * gain)))

    def sure_worth(self, kept: float, caught: float) -> float:
        """Return the sure amount that she likes as much as the gamble between these two."""
        spared, power = 1 - self.chance, 1 - self.risk_aversion
        if power == 1 or spared == 1:
            return caught + spared * (kept - caught)
        if caught <= 0:  # ruin, of which she takes the least
            return caught
        spread = math.log(kept / caught)
        if power == 0:
            return caught * math.exp(spared * spread)
        return caught * math.exp(math.log1p(spared * math.expm1(power * spread)) / power)
