"""What flying costs. Nothing outside this package turns positions into seconds or joules of flight."""
