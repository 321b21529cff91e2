"""What users call: each reads its options, and runs the pipeline once or many times."""
