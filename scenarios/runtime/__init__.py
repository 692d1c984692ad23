"""What a run needs around it: files, worker processes and users' own code."""
