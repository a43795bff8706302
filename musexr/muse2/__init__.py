"""MUSE2's methods 2.1 and 2.2: agents who invest greedily at the last milestone year's prices.

Start at ``years``, the loop over the milestone years. Each year goes through:

- ``investment``: the agents choose which assets to keep and to build.
- ``dispatch``: a linear programme runs those assets at least cost.
- ``pricing``: the dispatch sets the prices that the next year's agents go by.
- ``plausibility``: warnings about results that a modeller should not trust.
- ``reporting``: the year is audited and put into the form of the results.

Arrays are plain numpy, and an integer array such as ``technology`` or ``market`` holds positions in ``musexr.system``.
A technology is a process in one region and vintage, and a market is a commodity in one region.
"""
