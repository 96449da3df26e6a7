/** The built-in stages, by name. Each is loaded only when it runs. */
export const catalogue = {
  atpg: () => import('./atpg.js'),
  command: () => import('./command.js'),
  drc: () => import('./drc.js'),
  'fault-sim': () => import('./fault-sim.js'),
  import: () => import('./import.js'),
  power: () => import('./power.js'),
  scan: () => import('./scan.js'),
  schedule: () => import('./schedule.js'),
  synthesize: () => import('./synthesize.js'),
  thermal: () => import('./thermal.js'),
};
