"""What stored models were trained on: the features, and the first release's form of `auto`.

A stored model must keep its results, so no step and no constant here may be tuned.
"""
