"""Titled tables of numbers and notes, the forms in which they are shown, and plots."""
