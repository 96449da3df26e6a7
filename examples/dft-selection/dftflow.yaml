# Each core is built with four kinds of DFT. The best mix for a narrow TAM becomes a chip, whose test is replayed in
# Icarus. Try --var maxArea=350 or --var tamWidth=7, which change the choice.
version: 1
name: dft-selection
extends: dft-selection
vars:
  cores: [{ name: crc }, { name: voter }]
  scanChains: [1, 4]
  nonScanWidths: [4]
  selfTestPatterns: [32]
  tamWidth: 4
  coverage: 95
stages:
  synth:
    uses: import
    foreach: { core: "${{ cores }}" }
    in: { source: "${{ core.name }}.bench" }
  select:
    expect: { optimal: true }
  verify:
    uses: verify
    in: { netlist: $integrate.netlist, patterns: $integrate.patterns }
