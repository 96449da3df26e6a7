# One test set on ordinary scan and on two and four segments. Compare shiftToggles and peakWatts.
version: 1
name: low-power
stages:
  synth:
    uses: synthesize
    in: { sources: ../soc/rtl/spi.v }
  scan:
    uses: scan
    matrix: { segments: [1, 2, 4] }
    in: { netlist: $synth.netlist }
  atpg:
    uses: atpg
    in: { netlist: $scan-1.netlist }
  power:
    uses: power
    foreach: scan
    in: { netlist: $scan.netlist, patterns: $atpg.patterns }
    with: { widths: [1] }
  verify:
    uses: verify
    foreach: scan
    in: { netlist: $scan.netlist, patterns: $atpg.patterns }
