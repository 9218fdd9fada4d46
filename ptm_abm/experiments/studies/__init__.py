"""Studies: each answers one kind of question by simulation, with an interval.

They reach `scipy.stats` through `scipy`, which loads it on first use: it takes long, and a plain
comparison needs none of it.
"""
