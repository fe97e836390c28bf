"""The optimisation problem: scenario, physics, plans, feasibility and bounds."""
