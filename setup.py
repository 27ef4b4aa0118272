"""The list of packages. pyproject.toml cannot both discover them and add one from outside the tree."""

from setuptools import find_packages, setup

setup(packages=sorted({*find_packages(include=["deblur_torch*"]), "deblur_torch.configs"}))
