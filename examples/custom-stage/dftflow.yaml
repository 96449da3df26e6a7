# The ready scan flow, swept over chain counts, with a stage of our own behind it.
version: 1
name: custom-stage
extends: scan
vars:
  sources: ../external-tools/rtl/*.v
stages:
  scan:
    matrix: { chains: [1, 2, 4] }
  atpg: { foreach: scan }
  verilog: null
  testbench: null
  stil: null
  scandef: null
  census:
    uses: ./census.js
    foreach: scan
    in: { netlist: $scan.netlist }
    expect: { kinds: "> 1" }
