"""The first, quick test of a block's beats, and what the closer look in engine/doubts.py shares with it."""

SHORTEST_LOOK, LONGEST_LOOK = 6.0, 20.0  # s; anything shorter may be one pause

USUAL_INTERVALS = (0.35, 2.0)  # s; 170 to 30 beats a minute
TYPICAL_INTERVALS = 32  # the typical interval is the median of so many
USUAL_COVER = 0.8  # the share of the time that the beats must fill at that interval

SLOPE_SECONDS, TRIAL_SECONDS, QRS_SECONDS = 0.012, 1.5, 0.1
MOST_LEADS_COMPARED = 8
TRIALS = 16  # of leads that are not together, 12 agree by chance less than once in a hundred times
CONCLUSIVE = 6  # and so do the first 6, after which the rest are spared
TOGETHER = 0.7  # the share of beats that two leads must have in common; chance gives about 0.4
