"""What a sweep is to run: its settings, its grid, its sources of problems and its schemes."""
