# Builds each core with scan, compression, self-test and non-scan DFT, picks the fastest mix, and makes the chip of it.
#
#   extends: dft-selection
#   vars:
#     tamWidth: 16
#     cores:
#       - { name: cpu, sources: rtl/cpu/*.v } # `name` is the top module
version: 1
vars:
  cores: []
  soc: null # ports and interconnect; without it every port of a core is a pin
  liberty: null # the generic library
  scanChains: [1, 4] # each gives options with plain scan, with compression and with self-test
  selfTestPatterns: [1024]
  nonScanWidths: [4]
  tamWidth: 8
  maxPower: null
  maxArea: null
  maxVolume: null
  coverage: 99 # in percent; scan must reach it, and other options that miss it are left out
stages:
  synth:
    uses: synthesize
    foreach: { core: "${{ cores }}" }
    in:
      sources: ${{ core.sources }}
      liberty: ${{ liberty }}
    with:
      top: ${{ core.name }}
  scan:
    uses: scan
    foreach: synth
    matrix: { chains: "${{ scanChains }}" }
    in: { netlist: $synth.netlist }
  atpg:
    uses: atpg
    foreach: scan
    in: { netlist: $scan.netlist }
    with: { wrapped: true }
    expect:
      testCoverage: ">= ${{ coverage }}"
  compress:
    uses: compress
    foreach: scan
    in: { netlist: $scan.netlist, patterns: $atpg.patterns }
    with:
      channels: ${{ chains }}
  bist:
    uses: bist
    foreach: scan
    matrix: { patterns: "${{ selfTestPatterns }}" }
    in: { netlist: $scan.netlist }
    with: { curvePoints: 0 }
  non-scan:
    uses: non-scan
    foreach: synth
    matrix: { width: "${{ nonScanWidths }}" }
    in: { netlist: $synth.netlist }

  select:
    uses: select-dft
    in:
      netlists: &netlists [$scan.netlist, $compress.netlist, $bist.netlist, $non-scan.netlist]
      patterns: &patterns [$atpg.patterns, $compress.patterns, $bist.patterns, $non-scan.patterns]
      faults: [$atpg.faults, $compress.faults, $bist.faults, $non-scan.faults]
      topUps: $bist.topUp
    with:
      tamWidth: ${{ tamWidth }}
      maxPower: ${{ maxPower }}
      maxArea: ${{ maxArea }}
      maxVolume: ${{ maxVolume }}
      minCoverage: ${{ coverage }}
  chosen:
    uses: apply-dft
    foreach: synth
    in: { netlists: *netlists, patterns: *patterns, topUps: $bist.topUp, selection: $select.selection }

  schedule:
    uses: schedule
    in:
      soc: ${{ soc }}
      cores: [$chosen.patterns, $chosen.topUp]
    with:
      tamWidth: ${{ tamWidth }}
      maxPower: ${{ maxPower }}
  integrate:
    uses: integrate
    in:
      soc: ${{ soc }}
      schedule: $schedule.schedule
      netlists: $chosen.netlist
      patterns: [$chosen.patterns, $chosen.topUp]
  verilog:
    uses: export
    in: { netlist: $integrate.netlist }
    with: { format: verilog }
  testbench:
    uses: export
    in: { netlist: $integrate.netlist, patterns: $integrate.patterns }
    with: { format: testbench }
  stil:
    uses: export
    in: { netlist: $integrate.netlist, patterns: $integrate.patterns }
    with: { format: stil }
