"""The plan under work as linked records, and who is near whom."""
