"""Whether selections are right as often as their confidence says."""

import pandas as pd
from scipy.stats import binom

from nasion.errors import Notice
from nasion.evaluation.statistics.subject import ALPHA


def check_confidence(selections: pd.DataFrame, sure: float) -> list[Notice]:
    """``selections`` is the table of selections.csv. A key that an idle attempt selects is a wrong one."""
    confident = selections[(selections["selected"] != "") & (selections["confidence"] >= sure)]
    notices, n_methods = [], selections["method"].nunique()
    for method, own in confident.groupby("method", sort=False):
        n_wrong = int((own["selected"] != own["true"]).sum())
        if binom.sf(n_wrong - 1, len(own), 1 - sure) * n_methods < ALPHA:
            message = (
                f"{method} was wrong in {n_wrong} of the {len(own)} selections that it was {sure:g} sure of. "
                "Check that the person looked at the cued keys, and raise `sure` if they did."
            )
            notices.append(Notice("too-sure", message))
    return notices
