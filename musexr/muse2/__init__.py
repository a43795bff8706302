"""MUSE2's methods 2.1 and 2.2: agents who invest greedily at the last milestone year's prices."""
