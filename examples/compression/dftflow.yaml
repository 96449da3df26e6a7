# The three kinds of compression, each replayed in Icarus Verilog.
version: 1
name: compression
stages:
  synth:
    uses: synthesize
    in: { sources: ../soc/rtl/spi.v }
  scan:
    uses: scan
    in: { netlist: $synth.netlist }
  atpg:
    uses: atpg
    in: { netlist: $scan.netlist }
  compress:
    uses: compress
    matrix: { method: [linear, misr] }
    in: { netlist: $scan.netlist, patterns: $atpg.patterns }
    expect: { ratio: "> 1.2", testCoverage: ">= 99.5" }
  verify:
    uses: verify
    foreach: compress
    in: { netlist: $compress.netlist, patterns: $compress.patterns }

  comparator:
    uses: synthesize
    in: { sources: compare.v }
  tests:
    uses: atpg
    in: { netlist: $comparator.netlist }
  count:
    uses: compress
    in: { netlist: $comparator.netlist, patterns: $tests.patterns }
    with: { method: count }
    expect: { aliased: 0 }
  checked:
    uses: verify
    in: { netlist: $count.netlist, patterns: $count.patterns }
