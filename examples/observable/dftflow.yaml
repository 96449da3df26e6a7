# One design in two forms for electron-beam probing, each proven equivalent and replayed.
version: 1
name: observable
stages:
  convert:
    uses: observable
    matrix: { form: [sucp, scan] }
    in: { netlist: ../state-machine/serial.bench }
    expect: { stuckAtCoverage: 100 }
  equivalence:
    uses: equivalence
    foreach: convert
    in: { source: ../state-machine/serial.bench, netlist: $convert.netlist }
  verify:
    uses: verify
    foreach: convert
    in: { netlist: $convert.netlist, patterns: $convert.patterns }
