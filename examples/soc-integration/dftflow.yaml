# Two cores become a chip with wrappers and a TAM, whose test is replayed in Icarus.
# For one union wrapper, run with --var architecture=union --set schedule.maxBuses=1.
version: 1
name: soc-integration
extends: soc
vars:
  soc: soc.yaml
  tamWidth: 3
  cores:
    - { name: timer, sources: rtl/timer.v, chains: 1 }
    - { name: pwm, sources: rtl/pwm.v, chains: 2 }
stages:
  verify:
    uses: verify
    in: { netlist: $integrate.netlist, patterns: $integrate.patterns }
