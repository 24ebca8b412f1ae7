- id: dalybook-validate
  name: dalybook validate
  description: Check every formula of dalybook workbooks against NumPy.
  entry: dalybook validate
  language: python
  files: \.xlsx$
  exclude: \.backup-\d+\.xlsx$
