# Each core is built with three kinds of DFT. The best mix for a narrow TAM goes on into the chip.
version: 1
name: dft-selection
stages:
  scan:
    uses: scan
    foreach: { core: [crc, voter] }
    matrix: { chains: [1, 4] }
    in: { netlist: "${{ core }}.bench" }
  atpg:
    uses: atpg
    foreach: scan
    in: { netlist: $scan.netlist }
  non-scan:
    uses: non-scan
    foreach: { core: [crc, voter] }
    in: { netlist: "${{ core }}.bench" }

  select:
    uses: select-dft
    in: &options
      netlists: [$scan.netlist, $non-scan.netlist]
      patterns: [$atpg.patterns, $non-scan.patterns]
    with: { tamWidth: 4 }
    expect: { optimal: true }
  chosen:
    uses: apply-dft
    foreach: { core: [crc, voter] }
    in: { <<: *options, selection: $select.selection }

  schedule:
    uses: schedule
    in: { cores: $chosen.patterns }
    with: { tamWidth: 4 }
  integrate:
    uses: integrate
    in: { schedule: $schedule.schedule, netlists: $chosen.netlist, patterns: $chosen.patterns }
