# The checks of .ci/run, from the project's own environment: the quick ones at each commit, the tests at each push.
default_install_hook_types: [pre-commit, pre-push]
default_stages: [pre-commit]
repos:
  - repo: local
    hooks:
      - { id: ruff, name: ruff check, entry: .venv/bin/ruff check, language: system, types: [python] }
      - { id: format, name: ruff format, entry: .venv/bin/ruff format --check ., language: system, pass_filenames: false }
      - { id: mypy, name: mypy, entry: .venv/bin/mypy, language: system, types: [python], pass_filenames: false }
      - { id: layers, name: layers, entry: .venv/bin/lint-imports, language: system, types: [python], pass_filenames: false }
      - { id: tests, name: tests, entry: .venv/bin/pytest -n 2, language: system, pass_filenames: false, stages: [pre-push] }
