"""The options that Python, the command line and studies share."""
