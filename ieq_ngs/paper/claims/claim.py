"""A claim, and its row of claims.csv."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ...planning.plan import Plan
from ...planning.targets import item_files
from ..printed import departures
from ..runs import Run, Runs, grouped
from .criteria import INCONCLUSIVE, REPRODUCED, Check, shown, worst

AMENDED, UNFAILING = "holds only as amended", "could not have failed"


class Control(NamedTuple):
    """Shows that the runs could have refuted a claim. If they could not, `otherwise` says why."""

    check: Check
    otherwise: str


def _evidence(plan: Plan, runs: Iterable[Run], items: tuple[str, ...]) -> Iterator[str]:
    """Paths under the results folder: for each group the items that show it, or else its runs."""
    for group, members in grouped(runs, lambda run: run.group).items():
        showing = [n for n, item in plan.items.items() if item.kind != "claims" and group in item.all_groups]
        for name in [name for name in showing if name in items] or showing:
            yield item_files(plan, name)[0].removeprefix(f"results/{plan.scale}/")
        if not showing:
            yield from (f"runs/{run.name}" for run in members)


class Claim:
    """It is reproduced if all its checks are met. Its examples, settings and evidence follow from the runs
    that those checks choose.
    """

    def __init__(
        self,
        name: str,
        place: str,
        statement: str,
        *checks: Check,
        ours: bool = False,  # the paper does not say it; `place` is then what it varies
        anywhere: bool = False,  # like a theorem, it may be judged on runs smaller than the paper's
        amended: str = "",  # what we had to change for it to hold
        control: Control | None = None,
        revised: str = "",  # how and why the test was changed after its result was known
        see: tuple[str, ...] = (),  # of the items that show its runs, those that bear on it
    ) -> None:
        self.name, self._place, self._statement, self._checks = name, place, statement, checks
        self._ours, self._anywhere, self._amended = ours, anywhere, amended
        self._control, self._revised, self._see = control, revised, see

    def _caveat(self, runs: Runs) -> str:
        if self._amended:
            return f"{AMENDED}: {self._amended}"
        if self._control:
            check, otherwise = self._control
            if check.criterion.judge(check.measure(runs)) != REPRODUCED:
                return f"{UNFAILING}: {otherwise}"
        return ""

    def row(self, runs: Runs) -> dict[str, str]:
        runs, scale = runs.with_none_chosen(), runs.plan.scale
        values = [check.measure(runs) for check in self._checks]
        verdict = worst([check.criterion.judge(v) for check, v in zip(self._checks, values, strict=True)])
        measured, chosen = "; ".join(map(shown, values)), list(runs.chosen.values())
        if scale != "paper" and not self._anywhere:
            verdict, measured = INCONCLUSIVE, f"{measured} (at the {scale} scale)"
        return {
            "claim": self.name,
            "example": ", ".join(sorted({run.example for run in chosen})),
            "statement": self._statement,
            "criterion": "; ".join(f"{check.quantity} {check.criterion.text}" for check in self._checks),
            "measured": measured,
            "verdict": verdict,
            "source": "ours" if self._ours else "paper",
            "place": self._place,
            "settings": departures(chosen),
            "evidence": "; ".join(dict.fromkeys(_evidence(runs.plan, chosen, self._see))),
            "caveat": self._caveat(runs) if verdict == REPRODUCED else "",
            "revised": self._revised,
        }
