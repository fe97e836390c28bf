"""The search for passes: it anneals the tracks of a finished plan, and serves users along them."""
