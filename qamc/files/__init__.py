"""Reading the files that people save, and writing ours. Knows nothing of finance or circuits."""
