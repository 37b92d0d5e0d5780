"""The sizes of population that the engine can represent."""

import math

# A logarithm has no floor. Where only a population's absolute size matters to a formula, as in
# 1 - x/K, it is seen as no less than this, about 1e-148, so that products of two stay normal
# numbers. Formulas that would notice, such as x/(x + y), work from the logarithms (depth.py).
LOG_FLOOR = -340.0
FLOOR = math.exp(LOG_FLOOR)
# A state beyond this has blown up. Its square is still a finite number.
CEILING = 1e150
LOG_CEILING = 345.0
# A stage may overshoot the ceiling. It must still look large, for the step to end as a blow-up.
LARGEST_SEEN = LOG_CEILING + 15.0
# A population that is not held as a logarithm keeps its relative accuracy down to about here.
# It is held there if it would sink further, and its run fails if it then recovers. If it is part of
# a ratio, an adaptive method stops it at zero instead.
TINY = 1e-280
# If such a population dips below zero from under this, it has met round-off and not a removal.
AS_GOOD_AS_ZERO = 1e-250
