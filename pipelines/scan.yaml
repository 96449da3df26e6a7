# From RTL to scan patterns: synthesis, scan insertion, ATPG, and the files for layout and the tester.
#
#   extends: scan
#   vars: { top: uart, sources: rtl/*.v, chains: 4 }
version: 1
vars:
  sources: rtl/*.v
  top: null
  liberty: null # the generic library
  includeDirs: null
  defines: null
  chains: 1
  coverage: 99 # the least test coverage that passes, in percent
stages:
  synth:
    uses: synthesize
    in:
      sources: ${{ sources }}
      liberty: ${{ liberty }}
    with:
      top: ${{ top }}
      includeDirs: ${{ includeDirs }}
      defines: ${{ defines }}
  scan:
    uses: scan
    in: { netlist: $synth.netlist }
    with:
      chains: ${{ chains }}
  atpg:
    uses: atpg
    in: { netlist: $scan.netlist }
    expect:
      testCoverage: ">= ${{ coverage }}"
  verilog:
    uses: export
    in: { netlist: $scan.netlist }
    with: { format: verilog }
  testbench:
    uses: export
    in: { netlist: $scan.netlist, patterns: $atpg.patterns }
    with: { format: testbench }
  stil:
    uses: export
    in: { netlist: $scan.netlist, patterns: $atpg.patterns }
    with: { format: stil }
  scandef:
    uses: export
    in: { netlist: $scan.netlist }
    with: { format: scandef }
