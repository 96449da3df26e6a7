# From the RTL of each core to one chip: scan and ATPG, the schedule, wrappers and TAM, and the chip's tester files.
#
#   extends: soc
#   vars:
#     soc: soc.yaml
#     cores:
#       - { name: cpu, sources: rtl/cpu/*.v, chains: 8 } # `name` is the top module
version: 1
vars:
  cores: []
  soc: null # ports, interconnect and limits; without it every port of a core is a pin
  liberty: null # the generic library
  tamWidth: 8
  architecture: flexible
  maxPower: null
  coverage: 99 # the least test coverage that passes, in percent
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
    in: { netlist: $synth.netlist }
    with:
      chains: ${{ core.chains }}
  atpg:
    uses: atpg
    foreach: synth
    in: { netlist: $scan.netlist }
    with: { wrapped: true }
    expect:
      testCoverage: ">= ${{ coverage }}"
  power:
    uses: power
    foreach: synth
    in: { netlist: $scan.netlist, patterns: $atpg.patterns }
  schedule:
    uses: schedule
    in:
      soc: ${{ soc }}
      cores: $power.core
    with:
      tamWidth: ${{ tamWidth }}
      architecture: ${{ architecture }}
      maxPower: ${{ maxPower }}
  integrate:
    uses: integrate
    in:
      soc: ${{ soc }}
      schedule: $schedule.schedule
      netlists: $scan.netlist
      patterns: $atpg.patterns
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
