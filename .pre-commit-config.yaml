# The static checks of scripts/test, at the versions that it installs.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: scripts/run ruff check --fix --force-exclude
        language: system
        types: [python]
      - id: ruff-format
        name: ruff format
        entry: scripts/run ruff format --force-exclude
        language: system
        types_or: [python, markdown]
      - id: mypy
        name: mypy
        entry: scripts/run mypy
        language: system
        files: ^(polar_nav/.*\.py|pyproject\.toml)$
        pass_filenames: false
      - id: lint-imports
        name: imports point one way
        entry: scripts/run lint-imports
        language: system
        files: ^(polar_nav/.*\.py|pyproject\.toml)$
        pass_filenames: false
