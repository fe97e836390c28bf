"""Pictures, figures and HTML reports of runs and studies."""
