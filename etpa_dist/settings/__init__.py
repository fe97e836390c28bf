"""The `[search]` table, and the checked values that all tables are made of."""
