"""Every testable sentence of the paper, and our variations on them, each with a computed verdict."""

import pandas as pd

from ..runs import Runs
from . import examples, theorems

CLAIMS = (*theorems.CLAIMS, *examples.CLAIMS)


def verdicts(runs: Runs) -> pd.DataFrame:
    return pd.DataFrame([claim.row(runs) for claim in CLAIMS])
