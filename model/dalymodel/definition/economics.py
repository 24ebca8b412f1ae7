"""What an economic evaluation is made of: costs and QALYs on the nodes, an effect, and a threshold."""

from dataclasses import dataclass

from dalymodel.definition.expressions import Expression, Name
from dalymodel.definition.rewards import Reward

COST, QALY = "Cost", "QALY"  # the names of the two totals
COST_DISCOUNT_RATE = Name("cost_discount_rate")
PERSPECTIVE = "perspective"  # the choice that [perspectives] makes
FRONTIER, DOMINATED, EXTENDEDLY_DOMINATED = "frontier", "dominated", "extendedly dominated"

TIE = 1e-11  # times the largest cost, or health total: two strategies that are nearer than this tie
TIE_MARGIN = 0.01  # times a tie: what a net benefit may lack of the highest, by rounding alone
THRESHOLD_STEPS = 10  # of the acceptability curves, from 0 to the threshold. As many lie beyond it


@dataclass(frozen=True)
class Economics:
    payoffs: list[Reward]
    categories: list[str]
    effect: str  # QALY, the total in which DALYs are averted, or "" in a model of costs alone
    threshold: Expression
    currency: str

    @property
    def has_qalys(self) -> bool:
        return any(not payoff.is_cost for payoff in self.payoffs)

    @property
    def result_names(self) -> list[str]:
        """What each run adds up, besides the DALYs."""
        return [*map(cost_of, self.categories), *([QALY] if self.has_qalys else [])]

    @property
    def effect_unit(self) -> str:
        """Such as `DALY averted`, as in: cost per DALY averted."""
        return "QALY gained" if self.effect == QALY else f"DALY averted{self._in_total}"

    @property
    def effect_title(self) -> str:
        return "QALYs" if self.effect == QALY else f"DALYs averted{self._in_total}"

    @property
    def gain_title(self) -> str:
        """What a strategy has more of than another."""
        return "QALYs gained" if self.effect == QALY else self.effect_title

    @property
    def benefit_title(self) -> str:
        return "Incremental net benefit" if self.effect else "Saving"

    @property
    def icer_unit(self) -> str:
        return f"{self.currency} per {self.effect_unit}".strip()

    @property
    def _in_total(self) -> str:
        return "" if self.effect == "DALY" else f" ({self.effect})"

    def with_currency(self, text: str) -> str:
        return f"{text} ({self.currency})" if self.currency else text


def cost_of(category: str) -> str:
    """Return the name of the result that holds a category's cost. It is a part of keys."""
    return f"{COST}: {category}"
