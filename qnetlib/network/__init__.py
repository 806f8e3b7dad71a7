"""The model of a queueing network, its checks and files, and the result every method returns."""
