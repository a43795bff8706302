"""Investment: which assets the agents keep and build in one milestone year."""
