"""The checked input: its tables of settings, and `Scenario`."""
