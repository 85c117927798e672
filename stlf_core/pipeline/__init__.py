"""The steps that the flows run, each a plain function of a workspace."""
