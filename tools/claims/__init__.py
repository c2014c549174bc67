"""One module for each section of docs/papers.md."""
