- id: tpdm-lock-check
  name: tpdm-lock-check
  description: Check that the lock matches pyproject.toml
  entry: tpdm lock --check
  language: node
  pass_filenames: false
  files: ^(pyproject\.toml|pdm\.lock|pylock\.toml)$
- id: tpdm-audit
  name: tpdm-audit
  description: Check the locked packages for known vulnerabilities
  entry: tpdm --builtin audit
  language: node
  pass_filenames: false
  files: ^(pyproject\.toml|pdm\.lock|pylock\.toml)$
- id: tpdm-export
  name: tpdm-export
  description: Export the lock, for example with the arguments [-o, requirements.txt]
  entry: tpdm export
  language: node
  pass_filenames: false
  files: ^(pdm\.lock|pylock\.toml)$
- id: tpdm-sync
  name: tpdm-sync
  description: Sync the environment with the lock after a checkout, a merge or a rebase
  entry: tpdm sync
  language: node
  pass_filenames: false
  always_run: true
  stages: [post-checkout, post-merge, post-rewrite]
