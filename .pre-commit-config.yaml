# The static checks of scripts/test, at the versions that it installs.
# They run serially, since the first run makes the environment.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: scripts/run ruff check --fix --force-exclude
        language: system
        require_serial: true
        types: [python]
      - id: ruff-format
        name: ruff format
        entry: scripts/run ruff format --force-exclude
        language: system
        require_serial: true
        types_or: [python, markdown]
      - id: mypy
        name: mypy
        entry: scripts/run mypy
        language: system
        require_serial: true
        files: ^(polar_nav/.*\.py|pyproject\.toml)$
        pass_filenames: false
      - id: lint-imports
        name: imports point one way
        entry: scripts/run lint-imports
        language: system
        require_serial: true
        files: ^(polar_nav/.*\.py|pyproject\.toml)$
        pass_filenames: false
