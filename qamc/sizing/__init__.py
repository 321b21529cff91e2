"""Choosing a problem's sizes for an ε, and measuring how far its price is from the model's.

Classical prices are used here to size a circuit and to bound its error. They never move a price.
"""
