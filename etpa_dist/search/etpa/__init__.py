"""ETPA as published by Asim, Mashwani and Belhaouari, and its variants."""
