"""A user's own parts: contracts, models, estimators, loaders, backends and the rest."""
