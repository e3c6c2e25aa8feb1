"""The artery tree: the centrelines as one graph, in which each named artery is a trunk."""
