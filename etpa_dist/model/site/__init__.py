"""Where a UAV may fly: zones, the ground, and the shortest ways between them."""
