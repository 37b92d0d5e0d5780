"""Whether a run that is steady beside a trap is too far from it for noise to matter.

Strictly, noise tips every such run in sooner or later. The time that takes goes as
exp(constant/variance) (Freidlin and Wentzell 2012), so it soon becomes astronomical, and a copy
under exaggerated noise shows in a short time whether it has.
"""

import numpy as np

from ppsens.dynamics.fate.course import BLOCKS, watch
from ppsens.dynamics.fate.pending import Pending
from ppsens.dynamics.fate.rules.survivors import Community

# Factors on the noise, each for two surveys from the first in which a run was steady. Lasting out
# two surveys at its factor stands for a million or more of the run's own recovery times. Surveys
# double in length, so later ones need less exaggeration.
_GAINS = (2.6, 1.8, 1.5, 1.35)
_SURVEYS_PER_GAIN = 2


def withstands_more_noise(
    runs: Pending, block: np.ndarray, community: Community, asked: np.ndarray, calm: np.ndarray
) -> np.ndarray:
    """(runs,): in which of the `asked` runs the states at risk stay put, over blocks so long.

    `calm` counts each run's earlier surveys in which it was steady.
    """
    passed = np.zeros_like(asked)
    stage = np.minimum(calm // _SURVEYS_PER_GAIN, len(_GAINS) - 1)
    for number in np.unique(stage[asked]):
        some = asked & (stage == number)
        own = runs.subset(some)
        system = own.system.with_terms(own.system.terms.exaggerated(_GAINS[number]))
        at_risk = community.at_risk[:, some]
        course = watch(own.at(own.ensemble.moved_to(system)), block[some], vital=at_risk)
        stays_up = course.steady(slice(BLOCKS)) & ~course.fading
        within = community.bounds.subset(some).respected(course)
        passed[some] = course.finished & within & (stays_up | ~at_risk).all(axis=0)
    return passed
