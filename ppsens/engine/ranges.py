"""The sizes of population that the engine can represent."""

import math

# Formulas see a population no smaller than this, about 1e-148, so that ratios and products of two
# stay normal numbers. The logarithm itself has no floor.
LOG_FLOOR = -340.0
FLOOR = math.exp(LOG_FLOOR)
# A state beyond this has blown up. Its square is still a finite number.
CEILING = 1e150
LOG_CEILING = 345.0
# A population that is not held as a logarithm keeps its relative accuracy down to here.
TINY = 1e-280
