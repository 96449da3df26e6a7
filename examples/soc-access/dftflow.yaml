# Test access through the cores themselves, in place of a TAM.
version: 1
name: soc-access
stages:
  transparency:
    uses: access
    matrix: { case: [1, 2, 3, 4] }
    in: { soc: soc.yaml, paths: costs.csv }
    expect: { optimal: true }
  widths:
    uses: access
    in: { soc: soc.yaml, paths: costs.csv }
    with: { widths: [1, 2, 4, 8, 16] }
  consecutive:
    uses: access
    in: { soc: soc.yaml, paths: configurations.csv }
    with: { method: consecutive }
    expect: { optimal: true }
