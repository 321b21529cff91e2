"""From models, contracts and files to a `Problem`. Knows nothing of circuits."""
