"""The order of investment: from the services up the supply chains, through cycles and two-way trade."""
