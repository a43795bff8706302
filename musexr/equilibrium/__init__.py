"""The equilibrium method: agents who choose at the prices that their choices bring about.

For price-taking agents that is the optimum of one programme for each milestone year: the planner's, with each agent's
own costs, candidates and portions. Its duals are the prices.
"""
