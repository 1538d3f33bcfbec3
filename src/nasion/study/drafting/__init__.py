"""Drafts a study file from what a folder holds."""
