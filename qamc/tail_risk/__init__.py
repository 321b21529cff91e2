"""A problem for a VaR and a CVaR, and the model's own values to set its circuit against."""
