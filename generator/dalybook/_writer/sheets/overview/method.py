"""The statement of method on Summary, which says only what holds for this model."""

from dalybase.errors import counted, listing
from dalymodel.definition.cohort import HALF_CYCLE, Cohort
from dalymodel.definition.economics import Economics
from dalymodel.definition.measures import standardised_over
from dalymodel.definition.model import Model
from dalymodel.definition.steps import PerPerson, of_the_tree

_YLL = "years of life lost to early death"
_YLD = "years lived with disability times its weight"
_INCIDENCE = "all the future loss of a case counts in the period in which it began"
_PREVALENCE = "the people who have a condition times its weight, never discounted or age-weighted"


def statement_of_method(model: Model) -> str:
    sentences = [statement_of_burden(model)]
    if model.cohort:
        sentences.append(_cohort(model, model.cohort))
    if model.economics:
        sentences += _economic_evaluation(model, model.economics)
    return " ".join(filter(None, sentences))


def statement_of_burden(model: Model) -> str:
    in_dalys = [outcome for outcome in model.outcomes if outcome.line not in model.memo]
    kinds: set[str] = {outcome.kind for outcome in in_dalys}
    sentences = [_what_is_counted(kinds), *_perspective(model, kinds)] if kinds else []
    # The states of a cohort exclude each other.
    disabling = {(o.node, isinstance(o.amount, PerPerson)) for o in in_dalys if o.kind != "yll"}
    if len(disabling) > 1:
        sentences.append(
            "Outcomes that overlap are added with no correction for comorbidity, unless the model combines "
            "their weights."
        )
    if model.curves:
        sentences.append("A recovery curve enters as its mean duration.")
    if model.symptom_sets:
        sentences.append("A set of symptoms enters as its mean duration.")
    for name, rate in model.settings.rates.items():
        if rate.standard:
            over = " and ".join(standardised_over(model, name))
            sentences.append(f"The rate '{name}' is directly standardised by {over} to {rate.standard.name}.")
    if model.settings.is_annual and not model.cohort:  # whose own sentence says how it is discounted
        sentences.append("Discounting is annual, and leaves the first year whole.")
    return " ".join(sentences)


def _cohort(model: Model, cohort: Cohort) -> str:
    counting = {
        "start": "People are counted at the start of each cycle",
        "end": "People are counted at the end of each cycle",
        HALF_CYCLE: "Each cycle counts the mean of its start and its end (the half-cycle correction)",
    }
    has_length = any(row["setting"] == "cycle_length" for row in model.source.rows("model"))
    cycles = f"{counted(cohort.cycles, 'cycle')} of {'the cycle_length on Model' if has_length else '1 year'}"
    horizon = ", or up to the horizon on Model if that comes first" if cohort.horizon else ""
    return (
        f"A Markov cohort follows those who enter it for {cycles}{horizon}. "
        f"{counting[cohort.counting]}, and what they give is discounted "
        f"{'annually' if model.settings.is_annual else 'continuously'} from that date."
    )


def _economic_evaluation(model: Model, economics: Economics) -> list[str]:
    sentences = []
    qalys = [payoff for payoff in of_the_tree(economics.payoffs) if not payoff.is_cost]
    if any(payoff.timing.years for payoff in qalys):
        sentences.append("QALYs are the people at a node times their utility and their years, discounted.")
    if not all(payoff.timing.years for payoff in qalys):
        sentences.append("QALYs that are given per person are discounted only for their delay.")
    if economics.categories:
        rate = "their own rate" if len(model.discount_rates) > 1 else "the same rate as health"
        where = "at a node, in a state or making a move" if model.cohort else "at a node"
        sentences.append(f"Costs are the people {where} times the cost for each, discounted at {rate}.")
    if economics.effect and len(model.strata.scenarios) > 1:
        sentences.append(
            f"The effect of a strategy is its {economics.gain_title} against the comparator. The best "
            "strategy has the highest net benefit: the threshold times its effect, less its cost."
        )
    return sentences


def _what_is_counted(kinds: set[str]) -> str:
    if kinds == {"yll"}:
        return f"The DALYs here are all YLL: {_YLL}."
    if "yll" not in kinds:
        return f"The DALYs here are all YLD: {_YLD}."
    return f"DALY = YLL + YLD: {_YLL}, plus {_YLD}."


def _perspective(model: Model, kinds: set[str]) -> list[str]:
    prevalent = [outcome.line for outcome in model.outcomes if outcome.kind == "prevalent"]
    lines = listing(dict.fromkeys(prevalent), 8)
    has_incident_yld = not kinds.isdisjoint({"yld", "lump"})
    if "prevalent" not in kinds:
        sentences = [f"The perspective is incidence-based: {_INCIDENCE}."] if has_incident_yld else []
        if prevalent:
            sentences.append(
                f"Only in the memo lines ({lines}) is there prevalence-based YLD: {_PREVALENCE}."
            )
    elif has_incident_yld:
        sentences = [
            f"The perspective is mixed. There is prevalence-based YLD in {lines}: {_PREVALENCE}.",
            f"All other YLD is incidence-based: {_INCIDENCE}.",
        ]
    else:
        sentences = [f"YLD is prevalence-based: {_PREVALENCE}."]
    if "yll" in kinds and ("prevalent" in kinds or not has_incident_yld):
        sentences.append("YLL counts all the years that each death takes away.")
    return sentences
