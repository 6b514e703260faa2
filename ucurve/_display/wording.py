"""What a result proves, in plain words and no more than its status warrants."""

from __future__ import annotations

import decimal
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np

from .._utils.labels import cut_texts
from .._utils.text import counted, distinct_names, duration, printable

if TYPE_CHECKING:
    from .._result import Result, Term


class Chosen(NamedTuple):
    """One column of a result's subset."""

    name: str
    evidence: float | None
    cuts: tuple[float, ...]
    cut_labels: tuple[str, ...]
    remark: str  # its cuts, or its effect in a few words
    stand_ins: str  # the close ones, with their losses


class Share(NamedTuple):
    name: str
    share: float  # of the half-samples
    chosen: bool  # on all rows


EVIDENCE_KEY = "Evidence is a log10 Bayes factor: 2 means 100 to 1."
STAND_IN_KEY = "Others could stand in, at these log10 odds lost (0 is as good)"
Z_95 = 1.96  # standard errors, to either end of a 95% interval

_CLOSE = 1  # the log10 odds that a stand-in may lose, for a report to name it
_MOST_STAND_INS = 3
_UNSURE = 3  # times a curve's median error
_WIGGLE = 0.2  # of a curve's range; a smaller setback does not change its description
_CYCLES = {"hour": "hour", "weekday": "weekday", "season": "day of the year"}
_STOPS = {
    "time_limit": "the time limit was reached",
    "max_evaluations": "the limit on evaluations was reached",
    "budget": "the default budget ran out",
    "stop_at": "the cost that was asked for was reached",
    "callback": "the callback stopped the search",
    "interrupt": "the search was interrupted",
    "no_convergence": "the fit of a model did not converge",
}


def result_text(result: Result) -> str:
    """The `repr` of a result: one line, and one more for each note."""
    parts = [f"features={result.features}"]
    if result.names != tuple(f"x{i}" for i in result.features):
        parts.append(f"names={result.names}")
    parts += [f"cost={result.cost:.6g}", f"status={result.status!r}"]
    if result.stop_reason:
        parts.append(f"stop_reason={result.stop_reason!r}")
    if result.status != "optimal" and math.isfinite(result.lower_bound):
        gap = result.cost - result.lower_bound
        parts += [f"lower_bound={result.lower_bound:.6g}", f"gap={gap:.6g}"]
    if result.complete_size is not None:
        parts.append(f"complete_size={result.complete_size}")
    if result.cost_name is not None:
        parts.append(f"cost_name={result.cost_name!r}")
    if result.evidence:
        parts.append(
            f"evidence={tuple(round(each, 1) + 0.0 for each in result.evidence)}"
        )
    if result.cuts:
        cuts = {
            key: tuple(map(_number_or_time, _labels(result, key)))
            for key in result.cuts
        }
        parts.append(f"cuts={cuts}")
    parts += [f"evaluations={result.evaluations:_}", f"seconds={result.seconds:.3g}"]
    notes = (f"Note: {printable(note)}" for note in result.notes)
    return "\n".join([f"Result({', '.join(parts)})", *notes])


def verdict(result: Result) -> list[str]:
    """Up to three sentences."""
    if result.status == "optimal":
        proved = "Proved optimal: no allowed subset costs less."
        # The Bayes cost may have cut columns that it then left out.
        if result.cuts or result.cost_name == "bayes":
            return [proved, "That holds for the table as it was cut into levels."]
        if result.cost_name == "additive":
            return [proved, "That holds for the terms that were chosen."]
        return [proved]
    if result.status == "optimal-if-u-shaped":
        return ["Optimal only if the cost is U-shaped, which was not proved."]
    if result.status == "heuristic":
        reason = "this search is a heuristic"
    elif result.status == "running":
        reason = "the search is still running"
    else:
        reason = _STOPS.get(result.stop_reason or "", "the search was stopped")
    if result.lower_bound >= result.cost:
        return [
            f"Unfinished: {reason}.",
            "No allowed subset costs less, but ties and runners-up are not settled.",
        ]
    doubt = "A cheaper subset may exist"
    if math.isfinite(result.lower_bound) and result.lower_bound != 0:
        doubt += f", but none costs less than {bound_text(result.lower_bound)}"
    sentences = [f"Not proved: {reason}.", f"{doubt}."]
    if result.complete_size:
        size = counted(result.complete_size, "feature")
        sentences.append(f"Every allowed subset of up to {size} was searched.")
    return sentences


def cut_keys(result: Result) -> list[str]:
    """The key in `Result.cuts` of each chosen column."""
    return distinct_names(result.features, result.names)


def chosen_columns(result: Result) -> list[Chosen]:
    evidence = result.evidence or [None] * len(result.features)
    chosen = []
    for i, key in enumerate(cut_keys(result)):
        cuts, labels = result.cuts.get(key, ()), _labels(result, key)
        remark = effect_text(result.terms, result.features[i])
        remark = f"cut at {printable(', '.join(labels))}" if labels else remark
        stand_ins = _stand_in_text(result.alternatives.get(key, ()))
        chosen.append(
            Chosen(result.names[i], evidence[i], cuts, labels, remark, stand_ins)
        )
    return chosen


def ranked_columns(result: Result) -> list[Chosen]:
    """Under a cost that fits a model, those of the largest terms come first."""
    sizes = (
        max((term.spread for term in result.terms if j in term.features), default=0)
        for j in result.features
    )
    pairs = zip(sizes, chosen_columns(result), strict=True)
    return [column for _, column in sorted(pairs, key=lambda pair: -pair[0])]


def often_chosen(frequency: Mapping[str, float], result: Result) -> list[Share]:
    """The result's own columns, and those that a tenth of the half-samples chose."""
    own = {*result.names, *map("{} #{}".format, result.names, result.features)}
    shares = (Share(name, share, name in own) for name, share in frequency.items())
    return [each for each in shares if each.chosen or each.share >= 0.1]


class Fitted(Protocol):
    """What a result and an average both say of their model."""

    @property
    def terms(self) -> tuple[Term, ...]: ...
    @property
    def intercept(self) -> Mapping[str, float]: ...
    @property
    def intercept_errors(self) -> Mapping[str, float]: ...
    @property
    def settings(self) -> Mapping[str, Any]: ...
    def _model_setting(self, name: str) -> Any: ...


def predictor_text(result: Fitted, target: str | None) -> str:
    """What the terms add up to. A result calls its target "y"."""
    name = "the target" if target is None else printable(target, 60)
    scale = printable((result._model_setting("predictor") or "y").removesuffix("y"), 80)
    return f"the {scale}{name}" if scale else name


def term_names(term: Term) -> list[str]:
    """Its columns, and for a cycle of a date which one it is."""
    return [
        f"{name} ({_CYCLES[kind]})" if kind in _CYCLES else name
        for name, kind in zip(term.names, term.kinds, strict=True)
    ]


def odds_text(log_odds: float | None) -> str:
    return "" if log_odds is None else f"{round(log_odds, 1) + 0.0:.1f}"


def _stand_in_text(alternatives: Sequence[tuple[str, float]]) -> str:
    close = [(name, loss) for name, loss in alternatives if loss <= _CLOSE]
    text = ", ".join(
        f"{subset_text([name], 1)} ({odds_text(loss)})"
        for name, loss in close[:_MOST_STAND_INS]
    )
    rest = len(close) - _MOST_STAND_INS
    return f"{text} and {rest:,} more" if rest > 0 else text


def _labels(result: Result, key: str) -> tuple[str, ...]:
    return result.cut_labels.get(key) or tuple(cut_texts(result.cuts.get(key, ())))


def _number_or_time(label: str) -> float | str:
    try:
        return float(label)
    except ValueError:
        return label


def effect_text(terms: Sequence[Term], feature: int) -> str:
    """A column's slope or count of coefficients, or else its shape and partners."""
    own = [term for term in terms if feature in term.features]
    if own and (coefficients := own[0].coefficients):
        slope = coefficients.get(own[0].names[0])
        if isinstance(slope, float):
            return f"slope {slope:.4g}"
        return counted(np.size(list(coefficients.values())), "coefficient")
    partners = {
        other: name
        for term in own
        for other, name in zip(term.features, term.names, strict=True)
        if other != feature
    }
    parts = [_shape_text(term) for term in own if len(term.features) == 1]
    if partners:
        parts.append(f"interacts with {subset_text([*partners.values()], 4)}")
    return "; ".join(filter(None, parts))


def _shape_text(term: Term) -> str:
    """Of a term of one column. With several outcomes it has no single shape."""
    if len(term.effects) > 1:
        return ""
    if term.kinds[0] in _CYCLES:
        return f"varies with the {_CYCLES[term.kinds[0]]}"
    places, effects = term.axes[0], np.array(term.effects[0])
    if not (np.abs(effects) > Z_95 * np.array(term.errors[0])).any():
        return "no clear effect of its own"
    if term.kinds == ("level",):
        high, low = (
            "missing" if places[i] is None else subset_text([str(places[i])], 1)
            for i in (effects.argmax(), effects.argmin())
        )
        return f"highest for {high}, lowest for {low}"
    is_present = [place is not None for place in places]
    present, errors = effects[is_present], np.array(term.errors[0])[is_present]
    if len(present) < 2 or not np.ptp(present) > 0:
        return "differs where missing"
    # A curve's tails rest on few rows, and a turn there means little.
    sure = present[errors <= _UNSURE * np.median(errors)]
    present = sure if np.ptp(sure) > 0 else present
    slack = _WIGGLE * np.ptp(present)
    for sign, first, then in (1, "rises", "falls"), (-1, "falls", "rises"):
        path = sign * present
        if _setback(path) <= slack:
            return first
        top = path.argmax()
        if min(path[top] - path[0], path[top] - path[-1]) > slack and (
            max(_setback(path[: top + 1]), _setback(path[top:][::-1])) <= slack
        ):
            return f"{first}, then {then}"
    return "rises and falls"


def _setback(path: np.ndarray) -> float:
    """The most that a path ever lies below its highest point so far."""
    return float((np.maximum.accumulate(path) - path).max())


def effort(result: Result) -> str:
    return f"{counted(result.evaluations, 'evaluation')} in {duration(result.seconds)}"


def bound_text(bound: float) -> str:
    """Rounded down, so that what is shown is still a lower bound."""
    if math.isinf(bound):
        return "none"
    floor = decimal.Context(prec=6, rounding=decimal.ROUND_FLOOR)
    return f"{float(floor.create_decimal(repr(float(bound)))):.6g}"


def subset_text(names: Sequence[str], most: int | None = None) -> str:
    """The names on one line; with `most`, only so many, and each kept short."""
    if not names:
        return "no features"
    width = None if most is None else 40
    shown = [printable(name, width) for name in names[:most]]
    text = ", ".join(f'"{name}"' if "," in name else name for name in shown)
    rest = len(names) - len(shown)
    return f"{text} and {rest:,} more" if rest else text
