"""Stand-ins for the stages of a pipeline."""


def never(*arguments, **keywords):
    raise AssertionError("a needless stage ran")
