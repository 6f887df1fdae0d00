"""How the settings of `template` become its model and its reach."""

CELL_SECONDS = 0.1  # between the spline's knots
LONGEST_SPAN = 30  # s
SHORTEST_TAPERED_SPAN = 5.0  # s; the templates' tapers speed the decay, but under this are too short to help
LOWEST_CUTOFF, USUAL_CUTOFF, HIGHEST_CUTOFF = 0.1, 0.67, 2  # Hz
# How far the spline carries a disturbance before it is under the engine's tolerance, at the usual cutoff.
DECAY_SECONDS = 14.0
