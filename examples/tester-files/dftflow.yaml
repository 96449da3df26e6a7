# From RTL that breaks the rules of scan to files for a tester, a placer and a JTAG probe.
version: 1
name: tester-files
stages:
  synth:
    uses: synthesize
    in: { sources: mailbox.v }
  rules:
    uses: drc
    in: { netlist: $synth.netlist }
    expect: { errors: "> 0" }
  scan:
    uses: scan
    in: { netlist: $synth.netlist }
    with: { chains: 2, repair: true }
    expect: { nonScanFlops: "<= 0" }
  atpg:
    uses: atpg
    in: { netlist: $scan.netlist }
  replay:
    uses: verify
    in: { netlist: $scan.netlist, patterns: $atpg.patterns }
  stil:
    uses: export
    in: { netlist: $scan.netlist, patterns: $atpg.patterns }
    with: { format: stil }
  scandef:
    uses: export
    in: { netlist: $scan.netlist }
    with: { format: scandef }
  jtag:
    uses: tap
    in: { netlist: $scan.netlist, patterns: $atpg.patterns }
    with: { idcode: 0x10001001 }
  proof:
    uses: equivalence
    in: { source: $synth.netlist, netlist: $jtag.netlist }
  verilog:
    uses: export
    in: { netlist: $jtag.netlist }
