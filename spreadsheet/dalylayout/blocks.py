"""The catalogue of blocks: every kind of named range that a workbook has, or had in a released layout.

The writer gives a block's formulas and the validator its values, both by its key, and neither may use a key
that is not declared here. Each side names the rows and columns for itself, so that labels are checked too.

Workbooks record the keys and take their defined names from them. So a key is never renamed, and never changes
its meaning. In a pattern, `*` is a name from the model, and `{a,b}` is either word.
"""

import re
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Literal

Unit = Literal["DALYs", "QALYs", "money", "that of each row", "any"]


@dataclass(frozen=True)
class Kind:
    pattern: str
    since: int = 1  # the first layout that has it
    until: int | None = None  # the last one, if it is no longer built
    successor: str = ""  # then the block that takes over its defined name, and the user's references to it
    rewritten_in: int = 0  # the latest layout in which its formula or a phrase in it changed
    stretches: bool = False  # whether its formula changes when a user inserts a row among the inputs
    is_check: bool = False  # whether it keeps its meaning while inputs are invalid
    is_read: bool = False  # whether it is fixed text that formulas read, and not only people
    unit: Unit = "DALYs"  # that a number format may name, on the sheets of results

    def __contains__(self, key: str) -> bool:
        return bool(self._expression.fullmatch(key))

    def is_in_layout(self, version: int) -> bool:
        return self.since <= version and (self.until is None or version <= self.until)

    def key(self, subject: str) -> str:
        return self.pattern.replace("*", subject)

    def subject(self, key: str) -> str:
        """Return the name that stands for the pattern's `*` in a key."""
        found = self._expression.fullmatch(key)
        assert found, key
        return found[1]

    @cached_property
    def _expression(self) -> re.Pattern[str]:
        syntax = {"*": "(.*)", "{": "(?:", ",": "|", "}": ")"}
        return re.compile("".join(syntax.get(char, re.escape(char)) for char in self.pattern), re.DOTALL)


# Those that other code has to recognise. The subject of labels and headers is `SHEET/TABLE`.
INPUT_TABLE = Kind("table/*")
DROP_DOWN = Kind("{selected,view}/*")
CHOICE = Kind("selected/*")  # a drop-down that changes the results, and not only what is shown
LABELS = Kind("labels/*")
HEADERS = Kind("headers/*")
LABELS_OR_HEADERS = Kind("{labels,headers}/*")
LIVE_TITLE = Kind("title/*")
CHECKS = Kind("checks/*")
VERDICT = Kind(
    "{{summary,results,economics,uncertainty,figures}/status,{diagram,cohort} status,checks/verdict}"
)
ON_SUMMARY = Kind("summary/*")
CHOSEN_LEVEL = Kind("index/{selected,view}/*", is_check=True)  # its number
RATE_BASE = Kind("constant/per *")
DRIVER = Kind("{draws,one-way}/driver")  # the constants that make one run differ from the next
DRAWN_VALUE = Kind("draws/value/*")
RUN_RESULT = Kind("{draws,one-way}/sum/*")
TALLY = Kind("draws/tally/*", since=2)
# If the runs are not live.
PICKER = Kind("{draws,one-way}/picker", since=3)  # the cell that makes the workbook calculate one run
STORED_RUN = Kind("{draws,one-way}/{value/*,sum/*,tally/*,outside,picked,inputs,inputs again}")
ROW_NOW = Kind("now/*", since=3)  # the formulas above the runs
# Columns by stratum that are 0 where there are no people, or that count as such in the runs.
OF_PEOPLE = Kind("{people,dalys,payoff,result,symptom,gap,discounted,factor}/*")
NUMBER_IN_SENTENCE = Kind("spelled/*/value", since=2)
# Sums whose keys only count them, so that their titles must tell them apart.
NUMBERED = Kind("{draws,one-way,copy/draws}/{certain,tally certain}/*")

# A key is of the first kind that fits it.
CATALOGUE = [
    # Inputs and constants
    INPUT_TABLE,
    DROP_DOWN,
    Kind("labels/{Scalars/{selected,view}/,Chart data/,Results/averted}*", is_read=True),
    LABELS,
    HEADERS,
    Kind("was/*", is_read=True),
    Kind("captions/*", since=2, is_read=True),
    Kind("{constant,numbers,advice}/*"),
    Kind("{levels,order,per million,multiple,cells,amounts}/*", since=2),
    Kind("imports/kept/*", since=2),
    # Scalars, Workings and Discounting
    CHOSEN_LEVEL,
    Kind("match/*", is_check=True),
    Kind("{value,series,series slope,people,dalys,result,symptom,gap,discounted}/*"),
    Kind("payoff/*", since=2),
    Kind("standard {share,people,weight,empty,stratum}/*", since=2),
    # Probabilities, Trace, Cohort and State diagram
    Kind("{trace,per person,cohort,state box}/*", since=3, unit="any"),
    Kind("title/trace", since=3),
    # Distributions
    Kind("distribution/*/{value,low,high,sd,first,second}"),
    Kind("distribution/*/{impossible,outside}", rewritten_in=2, is_check=True),
    Kind("distribution/*/far", since=2, is_check=True),
    Kind("distribution/*/{shift,mean,exact,share,{to,one-way} {low,high}}", since=2),
    Kind("cholesky/*"),
    # Runs, One-way and Factors
    DRIVER,
    DRAWN_VALUE,
    RUN_RESULT,
    Kind("one-way/value/*"),
    Kind("{draws,one-way}/{step,certain,piece}/*"),
    Kind("{draws,one-way}/focus"),
    Kind("draws/{normal,correlated,gamma,comparator,averted}"),
    Kind("draws/outside", is_check=True),
    TALLY,
    Kind("draws/{tally piece,tally certain,quotient,bands}/*", since=2),
    Kind("{draws,one-way}/{cost,comparator {cost,effect},incremental {cost,effect,net benefit}}", since=2),
    Kind("{draws/tie-broken cost,one-way/benefit}", since=2, rewritten_in=3),
    Kind("draws/best", since=2),
    Kind("draws/preferred", since=3),
    Kind("factor/*"),
    Kind("{factor weight,copy}/*", since=2),
    # Stored runs, and Replay
    PICKER,
    Kind("{draws,one-way}/{picked,inputs,inputs again}", since=3),
    Kind("{draws,one-way}/status", since=3, is_check=True),
    ROW_NOW,
    Kind("weights/*", since=3),
    Kind("replay/{showing,out of date,changed}", since=3, is_check=True),
    Kind("replay/{inputs,base case,varied,one-way,draw,in use,distances,outside}", since=3),
    Kind("replay/{uniforms,uniform,normal,correlated,gamma,sums,other sum}", since=3),
    # Results
    Kind("{results,results/share,total/*/lines,total/*/lines/share}"),
    Kind("{interval/*,averted,rate/*/{people,values}}"),
    Kind("averted/words", is_check=True),
    Kind("{median/*,averted/median}", since=2),
    Kind("by/*/chosen/{people,rate}/*", since=2),
    Kind("by/*/{lines,scenarios,people/*,rate/*}"),
    Kind("{age and sex,headcount,headcount/*,standardised/*,standardised by/*,uncertain/*}", since=2),
    Kind("{symptoms,discount rates,benchmarks,benchmarks/rank}"),
    # Economics, and the steps to it on Chart data
    Kind("{costs,costs/{counted,words,intervals}}", since=2, unit="money"),
    Kind("{qalys,qalys/intervals}", since=2, unit="QALYs"),
    Kind(
        "icers/*/{names,cost,effect,extra cost,extra effect,icer,status,net benefit}", since=2, unit="money"
    ),
    Kind("versus/{cost,effect,net benefit,icer,words,gain,best,*/intervals}", since=2, unit="money"),
    Kind("{thresholds,information}", since=2, unit="money"),
    Kind("acceptability", since=2),
    Kind("decision/{best,reason,confidence}", since=2, rewritten_in=3),
    Kind("decision/{ties,mean cost,mean effect}", since=2),
    Kind("decision/{tied,others,runner-up,pair}", since=3),
    Kind("frontier/*/{cost,effect,cost level,effect level,rank,dominated,extended,member,place}", since=2),
    Kind("frontier/*/{extra cost,extra effect,icer,pairs,best place,best,line cost,line effect}", since=2),
    Kind("plane/*/threshold {cost,effect}", since=2),
    Kind("curves/{threshold,acceptability,informed,uninformed,evpi}", since=2),
    # Uncertainty, Figures and Chart data
    Kind("tornado/{base,ends,key,rank,names,sorted}"),
    Kind("tornado/{captions,moves,remarks,plotted,plotted/names}", since=2),
    Kind("benefit/{base,ends,key,moves}", since=2, rewritten_in=3, unit="money"),
    Kind("benefit/{rank,names,sorted}", since=2, unit="money"),
    Kind("benefit/{captions,remarks,plotted,plotted/names}", since=2, unit="money"),
    Kind("variance/spread"),
    Kind("variance/{chance,squared,rows/*}", since=2),
    Kind("influence/{shares,key,rank,names,captions,sorted}", since=2),
    *(  # these gave a share of the variance to parameters that have no effect
        Kind(f"variance/{part}", until=1, successor=f"influence/{part}")
        for part in ("shares", "key", "rank", "names", "sorted")
    ),
    Kind("histogram/{range,bins,counts}"),
    Kind("chart/{bars,rates}"),
    Kind("recovery/{lines,*/people,*/time,*/cases}"),
    Kind("title/{picked,by,lines by *,averted,recovery,tornado,histogram}"),
    Kind("title/{age and sex,versus,plane estimate,plane mean}", since=2),
    Kind("title/benefit", since=2, rewritten_in=3),
    Kind("title/{acceptability,information}", since=3),
    # Summary, Diagram and Comparison
    Kind("summary/{totals,picked,averted}"),
    Kind("{summary/cost,spelled/cost/value}", since=2, rewritten_in=3),
    Kind("summary/{lines,burden,decision/{best,reason,confidence}}", since=2),
    Kind("summary/{costs,icers/{names,cost,effect,icer,status}}", since=2, unit="money"),
    NUMBER_IN_SENTENCE,
    Kind("spelled/*/{named,decimals,digits,whole,text}", since=2),
    Kind("diagram/*", unit="that of each row"),
    Kind("comparison/{published,ours,difference,intervals}", unit="any"),
    Kind("comparison/basis/*", is_check=True, unit="any"),
    # Checks, and what the other sheets show of them
    Kind("checks/count", rewritten_in=2, is_check=True),
    Kind("checks/{status,overall}", is_check=True),
    Kind("checks/shares/*", since=2),
    Kind("checks/{can count,pasted}", since=3, is_check=True),
    Kind("{summary,results}/status", rewritten_in=3, is_check=True),
    Kind("{economics,uncertainty}/status", since=2, rewritten_in=3, is_check=True),
    Kind("{{diagram,cohort} status,figures/status,checks/verdict}", since=3, is_check=True),
    Kind("summary/calibrated", rewritten_in=2, is_check=True),
    Kind("summary/edits", is_check=True),
    Kind("results/calibrated", since=2, is_check=True),
    # As built
    Kind("built/{text,numbers,calibrated,solved on/*}", is_check=True),
    Kind("built/calibrated/total", rewritten_in=3, is_check=True),
    Kind("built/calibrated/elsewhere", since=3, stretches=True, is_check=True),
    Kind("built/filled", until=1, successor="built/rows", is_check=True),
    Kind("built/{rows,headers,text/moved,numbers/moved}", since=2, stretches=True, is_check=True),
    Kind("built/not drawn", since=3),
    Kind("built/strata", since=2, is_check=True),
]
SUCCESSORS = {kind.pattern: kind.successor for kind in CATALOGUE if kind.successor}


@lru_cache(maxsize=100_000)  # every probe asks again for every block
def kind_of(key: str) -> Kind:
    for kind in CATALOGUE:
        if key in kind:
            return kind
    raise LookupError(f"the block {key} is not in the catalogue")


def family(key: str) -> str:
    """Return a key's first word, which is ours whatever the model's names are."""
    return key.partition("/")[0]


def released_key(key: str) -> str:
    """Return the key that a block takes its defined name from: that of the block it replaces, if any."""
    return next((retired for retired, successor in SUCCESSORS.items() if successor == key), key)
