"""One large plan, cut into regions that islands improve side by side."""
