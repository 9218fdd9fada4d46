"""Does a spell of strict audits last? Only if the last evader has given up by its end."""

import matplotlib.pyplot as plt

from ptm_abm import TaxModel


class Crackdown(TaxModel):
    def __init__(self, start=30, length=10, strict_audit_prob=0.9, **kwargs):
        super().__init__(**kwargs)
        self.start, self.length = start, length
        self.strict_audit_prob = strict_audit_prob

    def step(self):
        if self.start <= self.t < self.start + self.length:
            self.set_policy(audit_prob=self.strict_audit_prob)
        else:
            self.set_policy(audit_prob=self.initial_params.audit_prob)
        super().step()


def run(length, seed=1):
    model = Crackdown(length=length, audit_prob=0.4, seed=seed)
    for _ in range(100):
        model.step()
    return model.datacollector.get_model_vars_dataframe()


if __name__ == "__main__":
    for length, line in ((5, "-"), (25, "--")):
        plt.plot("t", "rho", line, data=run(length), label=f"strict for {length} time units")
    plt.gca().set(xlabel="time", ylabel="share of evaders", ylim=(-0.02, 1))
    plt.legend()
    plt.savefig("crackdown.png")
    plt.show()
