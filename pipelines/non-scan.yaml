# From RTL to an at-speed test without scan: synthesis, non-scan DFT, and the files for layout and the tester.
#
#   extends: non-scan
#   vars: { top: uart, sources: rtl/*.v, width: 16 }
version: 1
vars:
  sources: rtl/*.v
  top: null
  liberty: null # the generic library
  includeDirs: null
  defines: null
  width: null # no wrapper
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
  non-scan:
    uses: non-scan
    in: { netlist: $synth.netlist }
    with:
      width: ${{ width }}
    expect:
      testCoverage: ">= ${{ coverage }}"
  equivalence:
    uses: equivalence
    in: { source: $synth.netlist, netlist: $non-scan.netlist }
  verilog:
    uses: export
    in: { netlist: $non-scan.netlist }
    with: { format: verilog }
  testbench:
    uses: export
    in: { netlist: $non-scan.netlist, patterns: $non-scan.patterns }
    with: { format: testbench }
  stil:
    uses: export
    in: { netlist: $non-scan.netlist, patterns: $non-scan.patterns }
    with: { format: stil }
