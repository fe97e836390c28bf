"""What steers an anneal between runs of the moves: temperature, prices and the size of the fleet."""
