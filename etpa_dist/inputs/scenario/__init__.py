"""The keys of a scenario and what they name: presets, users, depots and public instances, and plain form."""
