"""The methods, written from the model as it is: a sentence appears only if it holds for the base case."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from dalybase.errors import counted, listing
from dalybook._report import cohort_methods, tree_figure
from dalybook._report.document import Document, Ref
from dalybook._report.study import Study, calibrated_inputs
from dalybook._report.wording import ROUNDING, capitalised, given, joined
from dalybook._results import decision
from dalybook._writer.sheets.overview.method import statement_of_burden
from dalycheck.reference.burden.valuation import AGE_WEIGHT_BETA, AGE_WEIGHT_C
from dalylayout.contents import node_labels
from dalymodel.definition.economics import PERSPECTIVE, QALY
from dalymodel.definition.expressions import Name, Step
from dalymodel.definition.measures import standardised_over
from dalymodel.definition.model import AGE_WEIGHTING, DISCOUNT_RATE
from dalymodel.definition.steps import CurveStep, LifeExpectancy, Loss, of_the_tree

_MOST_LEVELS = 25  # of a dimension, to name in a sentence
_FORMULAS = {
    "yll": "YLL = deaths × years lost per death",
    "yld": "YLD = cases × disability weight × years of illness",
    "lump": "YLD = cases × DALYs per case, where those are given as one figure",
    "prevalent": "YLD = prevalent cases × disability weight",
}
_FORMULAS_OF_A_COHORT = {
    "yll": "YLL in the cohort = people who make a move × years lost by it",
    "yld": "YLD in the cohort = person-years in a state × its disability weight",
}
_CURVES = {
    "exponential": "ln p = intercept + slope × t",
    "power": "ln p = intercept + slope × ln t",
    "logit": "logit p = intercept + slope × t",
}


def add(document: Document, study: Study) -> None:
    model = study.model
    document.heading("Methods", "methods", level=1)
    _structure(document, study)
    if model.cohort:
        cohort_methods.add(document, study)
    if model.outcomes:
        _outcomes(document, study)
    _discounting(document, study)
    if model.economics:
        _economic_evaluation(document, study)
    _data(document, study)
    _calibration(document, study)
    _uncertainty(document, study)
    _modellers_notes(document, study)


def _structure(document: Document, study: Study) -> None:
    model, settings = study.model, study.model.settings
    document.heading("Model structure", "structure")
    dimensions = [
        f"{name} ({listing(model.strata.dimensions[name], _MOST_LEVELS)})" for name in model.strata.summed
    ]
    strata = ""
    if dimensions:
        strata = f" It is calculated separately by {joined(dimensions)}, and the results are then added up."
    document.say(
        f"The model is a decision tree with {counted(len(model.nodes), 'node')} (",
        Ref("tree"),
        "), which leads into a Markov cohort" if model.cohort else ")",
        ". The number of people at a node is a given count, or a share of those at its parent (",
        Ref("nodes"),
        f").{strata}",
    )
    if study.compares:
        word, plural = ("strategy", "strategies") if model.economics else ("scenario", "scenarios")
        document.say(
            f"It compares {counted(len(study.scenarios), word, plural)}: "
            f"{joined(study.scenarios)}. The comparator is {study.scenarios[study.comparator]}."
        )
        for name in study.scenarios:
            if name in settings.notes:
                document.say(f"{name}: {settings.notes[name]}", style="item")
    tree_figure.add(document, model)
    if settings.choices:
        document.say(Ref("choices"), " gives the modelling choices, and the option taken in the base case.")
        rows = []
        for name, levels in settings.choices.items():
            chosen = levels[model.inputs.choices[name]]
            others = "; ".join(level for level in levels if level != chosen)
            rows.append([model.captions.choice(name).with_name, chosen, others, settings.notes.get(name, "")])
        document.table("choices", "Modelling choices.", ["Choice", "Base case", "Alternatives", "Note"], rows)


def _outcomes(document: Document, study: Study) -> None:
    model = study.model
    document.heading("Burden of disease", "outcomes")
    document.say(
        f"Burden is measured in disability-adjusted life years (DALYs). {statement_of_burden(model)}",
        " The cohort's loss is that which arises in the cycles that count."
        if study.cohort_gives & {"yld", "yll"}
        else "",
    )
    kinds = {outcome.kind for outcome in of_the_tree(model.outcomes)}
    for kind, formula in _FORMULAS.items():
        if kind in kinds:
            document.say(formula, style="formula")
    for kind, formula in _FORMULAS_OF_A_COHORT.items():
        if kind in study.cohort_gives:
            document.say(formula, style="formula")
    sentences = [
        f"The total “{name}” adds up {joined(lines)}." for name, lines in model.settings.totals.items()
    ]
    if model.memo:
        sentences.append(f"Memo items are shown, but left out of YLL, YLD and DALYs: {joined(model.memo)}.")
    document.say(" ".join(sentences))
    for paragraph in (_life_tables, _curves, _symptom_sets, _rates):
        document.say(" ".join(paragraph(study)))


def _steps_in_use(study: Study) -> list[Step]:
    in_use = study.results.point.in_use.quantities
    values = (quantity.rules[0].value for name, quantity in study.model.quantities.items() if name in in_use)
    return [value for value in values if isinstance(value, Step)]


def _life_tables(study: Study) -> Iterator[str]:
    model = study.model
    names = []
    for step in _steps_in_use(study):
        if isinstance(step, LifeExpectancy):
            levels = model.settings.choices.get(step.table)
            typed = levels[model.inputs.choices[step.table]] if levels else step.table
            names.append(model.life_tables.spellings[typed])
    for name in dict.fromkeys(names):
        sources = dict.fromkeys(
            row["source"] for row in model.source.rows("life_tables") if row["table"] == name
        )
        source = f" ({listing(filter(None, sources), 3)})" if any(sources) else ""
        sexes = model.life_tables.series[name]
        by_sex = ""
        if set(sexes) != {"both"}:
            by_sex = ", by sex" if model.life_tables.sex_dimension else ", as the mean of the two sexes"
        yield f"Remaining life expectancy is read from the life table “{name}”{source}{by_sex}."
    if names:
        yield "It is interpolated linearly between exact ages, and held constant above the last."


def _curves(study: Study) -> Iterator[str]:
    model = study.model
    subjects = {step.curve for step in _steps_in_use(study) if isinstance(step, CurveStep)}
    curves = [curve for name, curve in model.curves.items() if name in subjects]
    if curves:
        yield "A recovery curve gives the share p who are still ill at time t."
        yield "Its mean duration is the area under it, divided by the share who are ill at its start."
    for curve in curves:
        fitted = ""
        if curve.typed.points:
            points = counted(len(curve.typed.points.xs), "point")
            fitted = f", fitted to {points} by unweighted least squares on that scale"
        yield f"The curve “{curve.name}” is {_CURVES[curve.form]}, with t in {curve.time_unit}{fitted}."
    if curves:
        yield "Illness after a curve's end is not counted."
    if model.drawn and any(curve.typed.points for curve in curves):
        yield "The error of a fit is not in the intervals."


def _symptom_sets(study: Study) -> Iterator[str]:
    losses = [step for step in _steps_in_use(study) if isinstance(step, Loss)]
    exact = [loss.symptom_set for loss in losses if loss.overlap == "exact"]
    pairwise = [loss.symptom_set for loss in losses if loss.overlap == "pairwise"]
    if exact or pairwise:
        yield "The symptoms of a set are taken to start together and to occur independently."
        yield "The weights w of concurrent symptoms combine as 1 − Π(1 − w)."
    if exact:
        yield f"Every combination of symptoms is counted for {joined(exact)}."
    if pairwise:
        yield (
            f"Only single symptoms and pairs are counted for {joined(pairwise)}, as by Howe, Szanyi and "
            "Blakely: people with three or more are left out, and a pair's loss ends with its shorter "
            "symptom."
        )


def _rates(study: Study) -> Iterator[str]:
    model = study.model
    for name, rate in model.settings.rates.items():
        people = "person" if rate.per == 1 else f"{given(rate.per)} people"
        text = f"The rate “{name}” is per {people} at the node “{node_labels(model)[rate.node]}”"
        if rate.standard:
            over = joined(standardised_over(model, name))
            yield f"{text}: the mean of the rates by {over}, weighted by the standard population."
        else:
            yield f"{text}, and is crude."


def _values(study: Study, parameter: Name) -> list[float]:
    return list(np.unique(study.results.point.value(parameter)))


def _discounted(study: Study, rate: Name) -> str:
    values = _values(study, rate)
    if values == [0]:
        return "not discounted"
    lowest, highest = (f"{given(100 * value, 6)}%" for value in (values[0], values[-1]))
    amount = (
        f"{lowest} a year" if len(values) == 1 else f"{lowest} to {highest} a year, depending on the stratum"
    )
    return f"discounted at {amount}"


def _discounting(document: Document, study: Study) -> None:
    model = study.model
    document.heading("Discounting and age weighting" if model.outcomes else "Discounting", "discounting")
    sentences, rates = [], []
    timed = [reward for reward in model.rewards.values() if reward.timing.years or reward.timing.delay]
    timed_kinds = {reward.kind for reward in timed} | study.cohort_gives
    if timed_kinds - {"cost"}:
        rates.append(DISCOUNT_RATE)
        sentences.append(f"Future health is {_discounted(study, DISCOUNT_RATE)}.")
    elif model.outcomes:
        sentences.append("All YLD is prevalence-based, so none is discounted.")
    if "cost" in timed_kinds:
        rates.append(model.discount_rates[-1])
        sentences.append(f"Future costs are {_discounted(study, rates[-1])}.")
    elif study.has_costs:
        sentences.append("All costs fall at the start, so none is discounted.")
    if any(_values(study, rate) != [0] for rate in rates):
        sentences.append(_form_of_discounting(study))
        sentences.append("Time runs from the start of each case, and includes any delay before an outcome.")
        sentences += _discounting_in_cohort(study)
        if any(outcome.kind == "lump" for outcome in model.outcomes):
            sentences.append(
                "DALYs per case that are given as one figure are discounted only for their delay."
            )
    if model.outcomes:
        sentences.append(_age_weights(study))
    document.say(" ".join(sentences))


def _form_of_discounting(study: Study) -> str:
    if not study.model.settings.is_annual:
        return "Discounting is continuous: at the rate r, time t counts for exp(−rt)."
    if not study.model.cohort:
        return (
            "Discounting is annual: at the rate r, year t counts for 1 / (1 + r)ᵗ, and the first year is "
            "year 0. A part of a year counts in proportion."
        )
    text = "Discounting is annual: at the rate r, an amount dated t years on counts for 1 / (1 + r)ᵗ."
    if "yll" in study.cohort_gives or any(reward.timing.years for reward in study.model.rewards.values()):
        text += (
            " Where an input gives a number of years, the first of them is dated at their start, each other "
            "a year later, and a part of a year counts in proportion."
        )
    return text


def _discounting_in_cohort(study: Study) -> Iterator[str]:
    if study.cohort_gives:
        yield (
            "What a cycle of the cohort gives is discounted from its date: the years since entering, plus "
            "any delay before that."
        )
    if "yll" in study.cohort_gives:
        yield "The years lost by a move start on its date, and run on even past the last cycle."


def _age_weights(study: Study) -> str:
    values = _values(study, AGE_WEIGHTING)
    if values == [0] or not any(outcome.is_age_weighted for outcome in study.model.outcomes):
        return "No age weights are applied."
    strength = " to ".join(given(value, 6) for value in dict.fromkeys((values[0], values[-1])))
    text = (
        f"A year lost at age x has the weight 1 − K + K C x exp(−βx), with K = {strength}, "
        f"C = {AGE_WEIGHT_C} and β = {AGE_WEIGHT_BETA}."
    )
    if study.cohort_gives & {"yld", "yll"}:
        text += " In the cohort, the age is that at entering plus the years since."
    if "yld" in study.cohort_gives:
        text += " A cycle's YLD takes the weight of the age at its date."
    if "yll" in study.cohort_gives:
        text += " The years lost by a move are weighted over the ages that they span."
    if any(outcome.kind == "lump" for outcome in study.model.outcomes):
        text += " DALYs per case that are given as one figure are not age-weighted."
    return text


def _economic_evaluation(document: Document, study: Study) -> None:
    model, economics = study.model, study.model.economics
    assert economics
    document.heading("Economic evaluation", "economic methods")
    sentences = []
    if study.has_costs:
        currency = f", in {economics.currency}," if economics.currency else ""
        sentences.append(f"Costs{currency} fall {joined(_where_costs_fall(study))}.")
        categories = study.results.point.counted_categories
        if model.perspectives:
            chosen = model.settings.choices[PERSPECTIVE][model.inputs.choices[PERSPECTIVE]]
            sentences.append(f"The perspective is “{chosen}”, which counts {joined(categories)}.")
            if left_out := [name for name in economics.categories if name not in categories]:
                sentences.append(f"It leaves out {joined(left_out)}.")
        else:
            sentences.append(f"The total cost adds up {joined(categories)}.")
    qalys = [payoff for payoff in of_the_tree(economics.payoffs) if not payoff.is_cost]
    if any(payoff.timing.years for payoff in qalys):
        sentences.append("Quality-adjusted life years (QALYs) are people × utility × years.")
    if not all(payoff.timing.years for payoff in qalys):
        sentences.append(
            "Where quality-adjusted life years (QALYs) are given per case, they are taken as already "
            "discounted to the start of that outcome."
        )
    if "qaly" in study.cohort_gives:
        name = "QALYs" if qalys else "quality-adjusted life years (QALYs)"
        sentences.append(f"In the cohort, {name} are the person-years in a state × its utility.")
    if not economics.effect:
        sentences.append("The model has no health outcome, so this is an analysis of costs alone.")
    elif not study.has_costs:
        sentences.append("The model has no costs, so it gives no cost-effectiveness.")
    elif study.compares:
        sentences.append(f"The measure of effect is {economics.gain_title}.")
    if study.has_costs and economics.has_qalys and economics.effect != QALY:
        sentences.append("The QALYs are reported, but do not enter the decision.")
    document.say(" ".join(sentences))
    if study.has_icers:
        net_benefit = "The model has no threshold, so no strategy is called cost-effective."
        if study.has_net_benefit:
            net_benefit = (
                f"Health is valued {decision.at_threshold(study.results.appraisal('estimate'))}. Incremental "
                "net benefit is that threshold times the gain in health, less the added cost."
            )
        document.say(
            "Strategies are ranked by cost. One is dominated if another costs no more and does at least as "
            "well, and extendedly dominated if a more effective one has a lower incremental "
            "cost-effectiveness ratio (ICER). Each remaining strategy has an ICER against the one before it. "
            f"{net_benefit}"
        )


def _where_costs_fall(study: Study) -> Iterator[str]:
    if any(payoff.is_cost for payoff in of_the_tree(study.model.payoffs)):
        yield "on each person at a node, once or in each year of a period"
    costs = [reward for reward in study.cohort_rewards if reward.kind == "cost"]
    if any(cost.state for cost in costs):
        yield "on each year that a person spends in a state"
    if any(cost.moves for cost in costs):
        yield "on a move between states, each time that it is made"


def _data(document: Document, study: Study) -> None:
    source = study.model.source
    document.heading("Data", "data")
    rows = source.rows("parameters")
    tally = Counter(row["provenance"] or "of unstated provenance" for row in rows)
    shares = joined(f"{count:,} {provenance}" for provenance, count in tally.most_common())
    unsourced = sum(not row["source"] for row in rows)
    document.say(
        "The section ",
        Ref("inputs"),
        f" lists every input. The parameters have {counted(len(rows), 'entry', 'entries')}: {shares}.",
        f" The model gives no source for {unsourced:,} of them." if unsourced else "",
    )
    if source.accounts:
        imported = joined(f"“{account.name}” from {joined(account.files)}" for account in source.accounts)
        document.say(
            f"Some tables were read straight from downloaded files: {imported}. The section ",
            Ref("imports"),
            " gives each step, and accounts for what was kept and left out.",
        )


def _calibration(document: Document, study: Study) -> None:
    if calibrated := calibrated_inputs(study.results):
        document.heading("Calibration", "calibration")
        document.say(
            "A calibrated input was not observed, but solved so that the model gives a result known "
            "beforehand. Agreement with that result is then no evidence that the model is right. The base "
            f"case uses {counted(len(calibrated), 'such input')}:"
        )
        for name, rows in Counter(calibrated).items():
            subject = capitalised(name) if " " in name else name
            document.say(f"{subject} ({rows:,} values)" if rows > 1 else subject, style="item")


def _uncertainty(document: Document, study: Study) -> None:
    model = study.model
    document.heading("Uncertainty", "uncertainty")
    if model.drawn:
        document.say(" ".join(_probabilistic_analysis(study)))
    else:
        reason = "it was set to no draws"
        if not any(row.distribution for row in model.uncertain):
            reason = "no input has a distribution"
        document.say(f"No probabilistic sensitivity analysis was run, as {reason}.")
    if model.uncertain:
        document.say(
            "The one-way sensitivity analysis moves one input at a time to its lower and its upper bound, or "
            "to the 2.5th and 97.5th percentiles of its distribution if it has no bounds.",
            " The values that a parameter reads from a data table move as one."
            if any(row.table for row in model.uncertain)
            else "",
        )
    if model.drawn and study.has_net_benefit:
        document.say(
            "The expected value of perfect information (EVPI) is the mean loss, over the draws, from keeping "
            "to the strategy that is best on average. The same for a single input is its partial EVPI "
            "(EVPPI). ",
            decision.INFORMATION_METHOD,
        )
    document.say(ROUNDING)


def _probabilistic_analysis(study: Study) -> Iterator[str]:
    model, settings = study.model, study.model.settings
    kinds = Counter(bar.rows[0].distribution for bar in model.drawn_bars)
    tally = joined(f"{count:,} {distribution_name(kind)}" for kind, count in kinds.most_common())
    yield (
        f"The probabilistic sensitivity analysis (PSA) takes {settings.draws:,} draws by Latin hypercube "
        f"sampling (seed {settings.seed}) of {counted(kinds.total(), 'input')} ({tally})."
    )
    yield "Each draw of an input holds wherever that input applies."
    if model.correlations:
        pairs = counted(len(model.correlations), "pair of inputs has", "pairs of inputs have")
        yield f"{pairs} a rank correlation, imposed by a Gaussian copula."
    if model.dirichlet:
        yield "Dirichlet shares are drawn jointly, so that they add up to 1."
    if any(row.table and not row.is_apart for row in model.drawn):
        yield "Values of a data table that are drawn together all take the same quantile."
    if "poisson" in kinds:
        yield "Poisson counting error is drawn from a gamma whose mean and variance are the count."
    if kinds.total() > 1:
        yield "Inputs are otherwise independent."
    yield (
        "An estimate is the result at every input's stated value, and its 95% uncertainty interval (UI) runs "
        "from the 2.5th to the 97.5th percentile of the draws."
    )
    if study.compares:
        yield "Differences from the comparator are taken within each draw."
    if study.results.invalid_draws:
        yield (
            f"{counted(study.results.invalid_draws, 'draw')} left a valid range, such as a share above 1. "
            "Such draws are kept, and not clipped."
        )
    yield "The intervals leave out the inputs that have no distribution, and the model's structure."


def distribution_name(kind: str) -> str:
    return {"pert": "PERT", "dirichlet": "Dirichlet", "poisson": "Poisson"}.get(kind, kind)


def _modellers_notes(document: Document, study: Study) -> None:
    settings = study.model.settings
    already_shown = [*settings.choices, *(study.scenarios if study.compares else [])]
    if notes := {name: text for name, text in settings.notes.items() if name not in already_shown}:
        document.heading("Notes on the model", "notes")
        for name, text in notes.items():
            document.say(f"{name}: {text}", style="item")
