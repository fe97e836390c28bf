"""Files of zones and of ground heights, and what they mean for one site."""
