/** The built-in stages, by name. Each is loaded only when it runs. */
export const catalogue = {
  import: () => import('./import.js'),
};
