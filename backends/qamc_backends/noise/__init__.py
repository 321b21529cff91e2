"""Noise models, their text form, and attaching them to circuits."""
