# Twelve dies that share a weak net, and one with a bridge, diagnosed from their failure logs.
extends: diagnose
name: diagnosis
vars:
  netlist: $scan.netlist
  patterns: $atpg.patterns
  failures: $inject.failures
  distinguish: true
stages:
  scan:
    uses: scan
    in: { netlist: accumulator.bench }
    with: { chains: 2 }
  atpg:
    uses: atpg
    in: { netlist: $scan.netlist }
    with: { detections: 4 }

  # Stands for the tester. With real logs, set `failures` to their files.
  inject:
    uses: inject
    in: { netlist: $scan.netlist, patterns: $atpg.patterns }
    with: { defects: [c3 wired-and p6], log: cycle }
  diagnose:
    in: { defects: $inject.defects }
    expect: { verdict: explained, trueRank: 1 }

  # A floating net behaves differently on each die, yet recurs in the report.
  lot:
    uses: inject
    in: { netlist: $scan.netlist, patterns: $atpg.patterns }
    with: { defects: [c5 open], dies: 12 }
  volume:
    uses: diagnose
    in: { netlist: $scan.netlist, patterns: $atpg.patterns, failures: $lot.failures }
    expect: { dies: 12, verdict: explained }
