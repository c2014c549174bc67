"""One module for each section of tools/paper_claims.py."""
