"""What an adjustment says of its input and its rejections. Its tests are judged in ``running/findings.py``."""

from collections.abc import Iterator, Mapping

import pandas as pd

from registry.adjustment.three_steps import ThreeSteps
from registry.wording import counted, listing

from .solving import Solved

_IN_DOUBT = """
SELECT benchmark FROM core.doubt JOIN core.current_height USING (benchmark_id, release_id)
WHERE shown_to IS NULL AND benchmark_id = ANY (%(ids)s) AND height_system_id = %(system)s ORDER BY 1
"""


def warn_of_adjustment(solved: Solved, tables: Mapping[str, pd.DataFrame]) -> None:
    for warning in (*_of_the_input(solved, tables), *_of_outliers(solved)):
        solved.survey.context.warn(warning)


def _of_the_input(solved: Solved, tables: Mapping[str, pd.DataFrame]) -> Iterator[str]:
    survey = solved.survey
    if solved.kind.parameters.test_lines and survey.observations["line"].isna().all():
        yield "No observation names its line, so no line is tested as a whole."
    if solved.held:
        keys = {"system": solved.held.system_id, "ids": solved.held.rows["benchmark_id"].tolist()}
        if len(doubted := survey.context.read(_IN_DOUBT, **keys)) and not solved.kind.parameters.with_run:
            yield f"These held heights are in doubt, and so will the new ones be: {listing(doubted['benchmark'])}."
    if isinstance(solved.adjustment, ThreeSteps):
        late = survey.is_first_order & (tables["run_residual"]["step"] == 3).to_numpy()
        if late.any():
            yield (
                "These first-order observations reach the control only through lower orders, and are adjusted "
                f"with those:{survey.list_rows(late)}"
            )


def _of_outliers(solved: Solved) -> Iterator[str]:
    adjustment = solved.adjustment
    screened = adjustment.first.adjustment if isinstance(adjustment, ThreeSteps) else adjustment
    suspect = adjustment.suspect & ~solved.survey.points["is_earlier_mark"].to_numpy()
    if suspect.any():
        outcome = "Such points have no height"
        if isinstance(adjustment, ThreeSteps):
            outcome = "Such points are in class F, or have no height"
        names = solved.survey.list_points(suspect)
        resting = counted(suspect.sum(), "benchmark rests", "benchmarks rest")
        yield f"{resting} on rejected observations: {names}. {outcome}."
    if (cut_off := solved.cut_off_control).any():
        yield (
            f"Every observation to the fixed points {solved.survey.list_points(cut_off)} is rejected. "
            "Their control values may be wrong, so they are in class F."
        )
    if not solved.kind.parameters.reject:
        return
    if any(stretch.test == "w" for stretch in screened.stretches):
        yield "With one degree of freedom, a rejection would leave no check. The flagged stretch is used."
    if len(adjustment.stretches) > len(screened.stretches) and not solved.kind.parameters.reject_later_steps:
        yield (
            "Only the first step rejects. The flagged stretches of the later steps are used, unless you pass "
            "--reject-later-steps."
        )
