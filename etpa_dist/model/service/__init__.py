"""What one hover costs: the radio link, the CPU split and power control."""
