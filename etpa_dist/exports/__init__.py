"""From a plan to files for ground stations, maps and spreadsheets."""
