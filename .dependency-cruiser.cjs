/** What each folder of src/ may import, besides itself. */
const MAY_IMPORT = {
  protocol: [],
  engine: ['protocol'],
  formats: ['protocol'],
  store: ['protocol'],
  sessions: ['protocol', 'engine', 'formats', 'store'],
  server: ['protocol', 'sessions', 'store'],
  client: ['protocol'],
  dashboard: ['protocol', 'client'],
  cli: ['protocol', 'client', 'formats', 'server', 'sessions', 'store'],
};

/** The parts of src/sessions, from the bottom up. Each may import only those before it. */
const SESSIONS_LAYERS = [
  'scheduling/',
  'records/',
  'workers/',
  'topology/',
  'usage/',
  'context',
  'session/',
  'reconciler/',
  'migration/',
  'api/',
  'service',
];

module.exports = {
  forbidden: [
    ...Object.entries(MAY_IMPORT).map(([folder, others]) => ({
      name: `${folder}-imports-one-way`,
      severity: 'error',
      from: { path: `^src/${folder}/` },
      to: { path: '^(src|test|bench|scripts)/', pathNot: `^src/(${[folder, ...others].join('|')})/` },
    })),
    ...SESSIONS_LAYERS.map((layer, index) => ({
      name: `sessions-${layer.replace('/', '')}-imports-one-way`,
      severity: 'error',
      from: { path: `^src/sessions/${layer}` },
      to: { path: '^src/sessions/', pathNot: `^src/sessions/(${SESSIONS_LAYERS.slice(0, index + 1).join('|')})` },
    })),
    {
      name: 'no-cycles',
      severity: 'error',
      from: {},
      to: { circular: true },
    },
    { name: 'engines-are-pure', severity: 'error', from: { path: '^src/engine/' }, to: { dependencyTypes: ['core'] } },
    {
      name: 'only-the-dashboard-is-bundled',
      severity: 'error',
      from: { pathNot: '^src/dashboard/' },
      to: { dependencyTypes: ['npm-dev'], dependencyTypesNot: ['type-only'] },
    },
  ],
  options: {
    doNotFollow: { path: 'node_modules' },
    tsPreCompilationDeps: true,
    tsConfig: { fileName: 'tsconfig.json' },
    enhancedResolveOptions: { exportsFields: ['exports'], conditionNames: ['import', 'node', 'default'] },
  },
};
