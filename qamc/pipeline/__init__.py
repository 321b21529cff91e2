"""The stages of one estimate. They take typed values, and know nothing of options."""
