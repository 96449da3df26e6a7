# One controller under every hardening method, each with a proof of what it promises.
version: 1
name: hardening
stages:
  synth:
    uses: synthesize
    in: { sources: lights.v }
  harden:
    uses: harden
    matrix: { method: [tmr, quadded, interwoven, two-rail, duplicate, parity, berger, m-out-of-n] }
    in: { netlist: $synth.netlist }
  safety:
    uses: safety
    foreach: harden
    in: { netlist: $harden.netlist }
    expect: { faultSecure: true }
  timed:
    uses: harden
    in: { netlist: $synth.netlist }
    with: { method: path-delay }

  # Scan makes the redundancy testable: it can load the copies with different states.
  scan:
    uses: scan
    in: { netlist: $harden-tmr.netlist }
  atpg:
    uses: atpg
    in: { netlist: $scan.netlist }
    expect: { testCoverage: ">= 99" }

  checker:
    uses: checker
    in: { like: $synth.netlist }
    with: { code: berger, bits: 8 }
  proof:
    uses: safety
    in: { netlist: $checker.netlist }
    expect: { faultSecure: true, selfTesting: true, codeDisjoint: true }
