# A chip of three cores, from RTL to the diagnosis of a failing die.
version: 1
name: soc
stages:
  synth:
    uses: synthesize
    foreach: { core: [cpu, mac, spi] }
    in: { sources: "rtl/${{ core }}.v" }
  scan:
    uses: scan
    foreach: synth
    in: { netlist: $synth.netlist }
    with: { chains: 2 }
  atpg:
    uses: atpg
    foreach: synth
    in: { netlist: $scan.netlist }
    expect: { testCoverage: ">= 99.5", aborted: 0 }
  compress:
    uses: compress
    foreach: synth
    in: { netlist: $scan.netlist, patterns: $atpg.patterns }
    expect: { testCoverage: ">= 99.5" }
  stil:
    uses: export
    foreach: synth
    in: { netlist: $compress.netlist, patterns: $compress.patterns }
    with: { format: stil }
  power:
    uses: power
    foreach: synth
    in: { netlist: $compress.netlist, patterns: $compress.patterns }
    with: { frequency: 200e6 }

  schedule:
    uses: schedule
    in: { cores: $power.core }
    with: { tamWidth: 12, frequency: 200e6 }
  thermal:
    uses: thermal
    in: { schedule: $schedule.schedule, floorplan: soc.flp }
    with: { maxTemperature: 85 }

  # A die whose processor has a defect, diagnosed from what leaves the compactor.
  inject:
    uses: inject
    in: { netlist: $compress-cpu.netlist, patterns: $compress-cpu.patterns }
  diagnose:
    uses: diagnose
    in:
      netlist: $compress-cpu.netlist
      patterns: $compress-cpu.patterns
      failures: $inject.failures
      defects: $inject.defects
    expect: { trueRank: 1 }
