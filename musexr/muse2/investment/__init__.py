"""Investment: which assets the agents keep and build in one milestone year.

From the outside in:

- ``policy`` repeats the investment under trial levies until the limits on volumes are kept.
- ``supply_chain`` visits the markets in order, from the services up to the sources of supply.
- ``repairs`` steps in where the agents' choices leave demand unmet.
- ``selection`` lets each agent of a market take its best option, round by round.
- ``appraisal`` works out how one option would run, and scores it.
"""
