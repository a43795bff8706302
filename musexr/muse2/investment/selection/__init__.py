"""Selection in one market: each agent takes its best option, round by round, until its demand is served."""
