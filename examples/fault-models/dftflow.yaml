# Every fault model beyond stuck-at, on one small design.
version: 1
name: fault-models
stages:
  synth:
    uses: synthesize
    in: { sources: accumulator.v }
    with: { top: accumulator }
  scan:
    uses: scan
    in: { netlist: $synth.netlist }

  atpg:
    uses: atpg
    matrix: { model: [transition, path-delay, stuck-open, bridging, iddq] }
    in: { netlist: $scan.netlist }
    with: { paths: 20, pairs: 50 }
    expect: { aborted: 0, detected: "> 0" }
  replay:
    uses: verify
    foreach: atpg
    in: { netlist: $scan.netlist, patterns: $atpg.patterns }

  on-shift:
    uses: atpg
    in: { netlist: $scan.netlist }
    with: { model: transition, launch: shift }
    expect: { aborted: 0 }
  crosstalk:
    uses: atpg
    in: { netlist: $scan.netlist, pairs: neighbours.csv }
    with: { model: crosstalk }
    expect: { faults: 10, aborted: 0 }

  cells:
    uses: switch-sim
    in: { spice: cells.sp }
  cell-aware:
    uses: atpg
    in: { netlist: $scan.netlist, defects: $cells.defects }
    with: { model: cell-aware, cycles: 2 }
    expect: { aborted: 0, detected: "> 0" }

  points:
    uses: test-points
    in: { netlist: $scan.netlist }
    with: { method: stuck-open }
  with-points:
    uses: atpg
    in: { netlist: $points.netlist }
    with: { model: stuck-open }
    expect: { aborted: 0 }

  speed:
    uses: delay-test
    in: { netlist: $scan.netlist, delays: delays.csv }
    with: { exhaustive: 0, paths: 50 }
    expect: { patterns: "> 0" }
