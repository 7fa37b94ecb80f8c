"""One reader for each kind of file. They know nothing of pipelines."""
