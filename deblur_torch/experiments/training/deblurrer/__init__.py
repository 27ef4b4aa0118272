"""The recipes of the networks that join the parts of ``Deblurrer``: classifier, ranker and judge."""
