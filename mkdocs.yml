site_name: fpbound
strict: true
theme:
  name: readthedocs
  highlightjs: false
validation:
  omitted_files: warn
  anchors: warn
nav:
  - index.md
  - guides.md
  - glossary.md
  - Use: [cli.md, annotations.md, check.md, api.md, certificates.md]
  - Code: [c.md, c-build.md, python.md, languages.md, bits.md, functions.md, loops.md]
  - Bounds: [scales.md, approximations.md, method.md, lemmas.md, ranges.md, witnesses.md]
  - Figures: [results.md, libraries.md, benchmarks.md]
  - Extend: [plugins.md, architecture.md, testing.md]
