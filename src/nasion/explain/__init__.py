"""What the data hold and what a fitted method learnt, as figures for the report to draw."""
