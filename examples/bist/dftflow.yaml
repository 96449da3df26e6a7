# Self-test for two cores, with test points, and the mix with external patterns that tests the chip soonest.
version: 1
name: bist
stages:
  synth:
    uses: synthesize
    foreach:
      core:
        alarm: alarm.v
        spi: ../soc/rtl/spi.v
    in: { sources: "${{ core }}" }
  points:
    uses: test-points
    foreach: synth
    in: { netlist: $synth.netlist }
    with: { method: random, patterns: 512, maxOverhead: 15 }
  scan:
    uses: scan
    foreach: synth
    in: { netlist: $points.netlist }
    with: { chains: 8 }
  bist:
    uses: bist
    foreach: synth
    in: { netlist: $scan.netlist }
    with: { patterns: 512 }
    expect: { testCoverage: ">= 90" }
  verify:
    uses: verify
    foreach: synth
    in: { netlist: $bist.netlist, patterns: $bist.patterns }
  plan:
    uses: bist-plan
    in: { cores: $bist.bist }
