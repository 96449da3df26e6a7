# A die draws too much current, and inspection saw three particles on it. Which one is the killer?
version: 1
name: iddq
stages:
  atpg:
    uses: atpg
    in: { netlist: adder.bench }
    with: { detections: 12 }

  # Stands for the tester: a short between two wires and a leak inside a gate, with 5% noise.
  measure:
    uses: inject
    in: { netlist: adder.bench, patterns: $atpg.patterns }
    with: { model: iddq, defects: [a2 short c2, s0 leak 10] }

  diagnose:
    uses: diagnose-iddq
    in:
      netlist: adder.bench
      patterns: $atpg.patterns
      currents: $measure.currents
      def: adder.def
      lef: cells.lef
      inspection: inspection.csv
      defects: $measure.defects
    with: { radius: 4 }
    expect: { defects: 2, killers: 1, trueRank: 1 }
