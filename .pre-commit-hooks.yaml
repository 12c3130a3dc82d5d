- id: fpbound
  name: fpbound
  description: Verify floating-point error bounds against their claims and the baseline.
  entry: fpbound check --affected
  language: python
  always_run: true # any file can be included, and a commit may only delete
  require_serial: true
  verbose: true # a check that passes prints only what it rests on or leaves out
