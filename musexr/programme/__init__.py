"""The open programme: one labelled linopy model of some milestone years, for plan, dispatch and the equilibrium.

``layout`` says who takes part, ``formulation`` adds the variables and calls the functions of ``constraints``, and
``optimum`` solves it. ``outcome`` puts a solved year into the form in which it is reported.
"""
