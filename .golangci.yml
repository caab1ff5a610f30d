version: "2"
linters:
  default: standard
  enable: [errorlint, misspell, nilerr, revive, unconvert, unparam]
  settings:
    revive:
      rules:
        - name: exported
        - name: package-comments
        - name: context-as-argument
        - name: unused-parameter
    staticcheck:
      dot-import-whitelist: [github.com/mmcloughlin/avo/operand]
